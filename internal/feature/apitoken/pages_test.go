package apitoken_test

import (
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestTokenPage(t *testing.T) {
	r := roomtest.Start(t)
	fern, moss, ivy := r.SignedIn(r.Add("fern", store.RoleMember)), r.SignedIn(r.Add("moss", store.RoleModerator)), r.SignedIn(r.Add("ivy", store.RoleAdmin))
	lacks := func(p roomtest.Page, text string) {
		t.Helper()
		if strings.Contains(p.Text, text) {
			t.Errorf("%s shows %.30q", p.Request.URL, text)
		}
	}

	lacks(fern.Get("/admin/tokens").Expect(http.StatusOK, `value="write:invites"`), "write:bans")
	lacks(moss.Get("/admin/tokens").Expect(http.StatusOK, `value="write:bans"`), "write:settings")
	for _, language := range []string{"en", "de"} {
		lacks(ivy.Get("/admin/tokens", "Accept-Language", language).Expect(http.StatusOK, `value="write:settings"`), "⁇")
	}

	fern.Post("/admin/tokens", "note", "kept").Expect(http.StatusBadRequest, "needs from 1 to 100 rights", `value="kept"`)
	fern.Post("/admin/tokens", "allow", "read:room", "allow", "write:bans").Expect(http.StatusForbidden, `value="read:room" checked`)
	fern.Post("/admin/tokens", "allow", "read:room", "expires", "soon").Expect(http.StatusBadRequest, "The expiry")

	token := fern.Post("/admin/tokens", "allow", "read:room", "note", "<b>bot</b>").Expect(http.StatusOK).Find(`<code>(E[^<]+)</code>`)
	call := func() roomtest.Page {
		return r.Browser().Send(http.MethodPost, "/rpc", `{"jsonrpc":"2.0","id":1,"method":"get_room"}`, "Authorization", "Bearer "+token)
	}
	call().Expect(http.StatusOK, `"members":3`)
	lacks(fern.Get("/admin/tokens").Expect(http.StatusOK, "&lt;b&gt;bot"), token)
	ivy.Get("/admin/tokens").Expect(http.StatusOK, "Token #1")
	lacks(moss.Get("/admin/tokens"), "Token #1")
	moss.Get("/admin/tokens/1/revoke").Expect(http.StatusNotFound)
	moss.Post("/admin/tokens/1/revoke").Expect(http.StatusNotFound)

	fern.Get("/admin/tokens/1/revoke").Expect(http.StatusOK, "Revoke this token?", "&lt;b&gt;bot")
	call().Expect(http.StatusOK)
	fern.Post("/admin/tokens/1/revoke").Expect(http.StatusSeeOther)
	call().Expect(http.StatusUnauthorized)
	moss.Get("/admin/audit").Expect(http.StatusOK, "Token made", "Token revoked")
}

func TestAnOldSessionIsAskedToSignInAgain(t *testing.T) {
	r := roomtest.Start(t)
	ada := r.SignedIn(r.Add("ada", store.RoleAdmin))
	if strings.Contains(ada.Get("/admin/tokens").Text, "Sign in again") {
		t.Error("a new session is asked")
	}
	r.AgeSessions()

	link := ada.Get("/admin/tokens").Find(`href="(\S+)">Sign in again`)
	if !strings.EqualFold(link, "/login?next=%2Fadmin%2Ftokens&again=1") { // or the page would move on at once
		t.Errorf("the link is %s", link)
	}
	ada.Post("/admin/tokens", "allow", "read:room", "note", "kept").
		Expect(http.StatusForbidden, "Sign in again first", ">Sign in again</a>", `value="kept"`)
}
