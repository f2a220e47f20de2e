package gate_test

import (
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"roomsrv/internal/community"
	"roomsrv/internal/datadir"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestABrowserSignsInAndComesBackToItsPage(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "ops": "role = 'admin'"})
	alice := f.Add("alice", store.RoleMember)
	for _, page := range []string{
		"/a%2Fb/c?d=e;f&g=%20", "//evil.example/", "/" + strings.Repeat("%20", 79), "/long?q=" + strings.Repeat("x", 2000),
	} {
		b := f.Browser()
		next := navigate(b, f.url("wiki", page)).Expect(http.StatusOK, "ssb:experimental").Find(`/login/password\?next=(.*?)"`)
		token, err := f.Community.CreateLoginLink(t.Context(), operator, alice.ID)
		must(t, err)
		b.Post(f.Site.LinkURL(community.LoginLink, token)).Expect(http.StatusOK)
		next, err = url.QueryUnescape(next)
		must(t, err)

		arrival := navigate(b, next)
		got := f.seen(arrival)
		if got.URI != page || arrival.Request.URL.Hostname() != "wiki.localhost" {
			t.Errorf("wanted %s, and came to %s", page, arrival.Request.URL)
		}
		if got.Header.Get("X-SSB-ID") != alice.ID.String() || got.Header.Get("X-SSB-Role") != "member" || got.Header["Cookie"] != nil {
			t.Errorf("the upstream got %v", got.Header)
		}
	}

	b := f.entered(alice, "wiki")
	navigate(b, f.url("ops", "/")).Expect(http.StatusForbidden, "Your role does not allow")
	f.Browser().Get(f.url("wiki", "/")).Expect(http.StatusUnauthorized, "services:wiki")
	b.Get("/gate/nothing").Expect(http.StatusNotFound)
	b.Get(f.url("wiki", "/.roomsrv/other")).Expect(http.StatusNotFound)
	f.Restart()
	f.seen(b.Get(f.url("wiki", "/")))
}

func TestCodeAndCookieServeOneBrowserAndOneService(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "forge": "role = 'member'"})
	b, other := f.SignedIn(f.Add("alice", store.RoleMember)), f.Browser()
	link := func() string {
		return b.Get(b.Get(f.url("wiki", "/"), "Accept", "text/html").Header.Get("Location")).Header.Get("Location")
	}
	first, second, third, fourth := link(), link(), link(), link()

	other.Get(first).Expect(http.StatusForbidden, "another browser")
	other.Get(f.url("wiki", "/"), "Accept", "text/html").Expect(http.StatusSeeOther)
	other.Get(second).Expect(http.StatusForbidden)
	b.Get(second).Expect(http.StatusForbidden)
	b.Get(strings.Replace(third, "wiki.", "forge.", 1)).Expect(http.StatusForbidden)
	cookie := b.Get(fourth).Expect(http.StatusSeeOther).Cookies()[0]
	b.Get(fourth).Expect(http.StatusForbidden)

	if !cookie.Secure || !cookie.HttpOnly || cookie.Domain != "" {
		t.Errorf("the cookie is %v", cookie)
	}
	other.Get(f.url("forge", "/"), "Cookie", cookie.Name+"="+cookie.Value).Expect(http.StatusUnauthorized)
	other.Get("/whoami", "Cookie", "__Host-roomsrv-session="+cookie.Value).Expect(http.StatusUnauthorized)
}

func TestAccessAndStreamsEndWithTheSession(t *testing.T) {
	t.Parallel()
	f, ctx := start(t, map[string]string{"wiki": "role = 'moderator'"}), t.Context()
	bystander := f.entered(f.Add("bystander", store.RoleModerator), "wiki")
	ws, err := f.dial(bystander, "wiki", nil)
	must(t, err)

	for name, end := range map[string]func(roomtest.Person, *roomtest.Browser){
		"signs out":     func(_ roomtest.Person, b *roomtest.Browser) { b.Post("/logout").Expect(http.StatusOK) },
		"signs out app": func(p roomtest.Person, _ *roomtest.Browser) { must(t, f.Community.SignOut(ctx, p.ID)) },
		"is banned":     func(p roomtest.Person, _ *roomtest.Browser) { must(t, f.Community.Ban(ctx, operator, p.ID, "", false)) },
		"loses the role": func(p roomtest.Person, _ *roomtest.Browser) {
			must(t, f.Community.SetRole(ctx, operator, p.ID, store.RoleMember, false))
		},
	} {
		p := f.Add(name, store.RoleModerator)
		b := f.entered(p, "wiki")
		waitForEnd := f.openStreams(b, "wiki", http.Header{})
		end(p, b)
		b.Get(f.url("wiki", "/")).Expect(http.StatusUnauthorized)
		waitForEnd()
	}
	must(t, ws.Write(ctx, websocket.MessageText, []byte("still here")))
	_, _, err = ws.Read(ctx)
	must(t, err)
}

func TestAnotherOriginCannotActWithTheCookie(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	b := f.entered(f.Add("alice", store.RoleMember), "wiki")
	b.Send(http.MethodPost, f.url("wiki", "/"), "", "Sec-Fetch-Site", "same-site").Expect(http.StatusForbidden, "another site")
	if got := f.seen(b.Send(http.MethodPost, f.url("wiki", "/"), "text", "Sec-Fetch-Site", "same-origin")); got.Body != "text" {
		t.Errorf("the upstream got %q", got.Body)
	}
	if _, err := f.dial(b, "wiki", http.Header{"Origin": {f.url("blog", "")}}); err == nil || !strings.Contains(err.Error(), "403") {
		t.Errorf("a sibling's WebSocket: %v", err)
	}
	_, err := f.dial(b, "wiki", http.Header{"Origin": {f.url("wiki", "")}})
	must(t, err)
}

func TestBiscuits(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "ops": "role = 'admin'"})
	alice, b := f.Add("alice", store.RoleMember), f.Browser()
	token := f.biscuit(alice, "services:wiki", "services:ops")

	got := f.seen(b.Get(f.url("wiki", "/"), "Authorization", token)).Header
	if got.Get("X-SSB-ID") != alice.ID.String() || got["Authorization"] != nil {
		t.Errorf("the upstream got %v", got)
	}
	b.Get(f.url("ops", "/"), "Authorization", token).Expect(http.StatusForbidden, "role of the token's maker")
	b.Get(f.url("wiki", "/"), "Authorization", f.biscuit(alice, "read:room")).Expect(http.StatusForbidden, "services:wiki")
	b.Get(f.url("wiki", "/"), "Authorization", "Bearer junk").Expect(http.StatusUnauthorized, "not valid")
	b.Get(f.url("wiki", "/"), "Authorization", "Bearer junk", "Authorization", token).Expect(http.StatusBadRequest)

	browser := f.entered(alice, "wiki")
	got = f.seen(browser.Get(f.url("wiki", "/"), "Authorization", "Bearer its-own")).Header
	if got.Get("Authorization") != "Bearer its-own" {
		t.Errorf("the upstream's own token became %v", got)
	}
	page := browser.Get("/admin/tokens").Expect(http.StatusOK, `value="services:wiki"`)
	if strings.Contains(page.Text, `value="services:ops"`) {
		t.Error("a member is offered the admins' service")
	}

	waitForEnd := f.openStreams(b, "wiki", http.Header{"Authorization": {token}})
	must(t, apitoken.Revoke(t.Context(), f.Community, operator, 1))
	browser.Get(f.url("wiki", "/"), "Authorization", token).Expect(http.StatusUnauthorized, "revoked")
	waitForEnd()
}

func TestNumbersThatARestoreGivesOutAgainReviveNothing(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	alice := f.Add("alice", store.RoleMember)
	backup, restored := filepath.Join(t.TempDir(), "backup"), filepath.Join(t.TempDir(), "data")
	must(t, datadir.Backup(t.Context(), f.Dir.Path, backup))
	b, token := f.entered(alice, "wiki"), f.biscuit(alice, "services:wiki")

	_, err := datadir.Restore(t.Context(), backup, restored)
	must(t, err)
	f.Restart("--data", restored)
	f.entered(alice, "wiki")
	f.seen(f.Browser().Get(f.url("wiki", "/"), "Authorization", f.biscuit(alice, "services:wiki")))
	b.Transport = f.Browser().Transport // the restored room has a new certificate
	b.Get(f.url("wiki", "/")).Expect(http.StatusUnauthorized)
	f.Browser().Get(f.url("wiki", "/"), "Authorization", token).Expect(http.StatusUnauthorized, "no such token")
}
