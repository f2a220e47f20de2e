package feature_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var must = roomtest.Must

// startWithServices returns a room with a wiki, which answers with its visitor's
// username, and with discharges under the key.
func startWithServices(t *testing.T, key flymacaroon.Key) *roomtest.Room {
	wiki := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "user "+r.Header.Get("X-Remote-User"))
	}))
	t.Cleanup(wiki.Close)
	keyFile, settings := filepath.Join(t.TempDir(), "builds.key"), filepath.Join(t.TempDir(), "room.toml")
	must(t, os.WriteFile(keyFile, []byte(key.Base64()), 0o600))
	must(t, os.WriteFile(settings, fmt.Appendf(nil, `
		[[service]]
		name = "wiki"
		host = "wiki.localhost"
		upstream = %q
		role = "member"
		user_header = "X-Remote-User"
		[[discharge]]
		name = "builds"
		key_file = %q
		approval = "moderator"`, wiki.URL, keyFile), 0o600))
	return roomtest.Start(t, "--config", settings)
}

// follow follows redirects, as a browser does for a link.
func follow(b *roomtest.Browser, url string) roomtest.Page {
	page := b.Get(url, "Accept", "text/html")
	for hops := 0; page.StatusCode == http.StatusSeeOther && hops < 10; hops++ {
		page = b.Get(page.Header.Get("Location"), "Accept", "text/html")
	}
	return page
}

// The tests of package oidc do the same for OpenID Connect.
func TestAReplacedKeyLosesEveryWayIn(t *testing.T) {
	const password, passkeys = "correct horse battery", "/admin/account/passkeys"
	builds := flymacaroon.NewKey()
	r, ctx := startWithServices(t, builds), t.Context()
	old, other, next := r.Add("old", store.RoleAdmin), r.Add("other", store.RoleModerator), roomtest.NewPerson("next")
	wiki := r.Site.URLOf("wiki.localhost") + "/"
	must(t, r.Community.SetUsername(ctx, roomtest.Operator, old.ID, "zoe"))

	t.Log("the old key has one of everything")
	browser, passkey := r.SignedIn(old), roomtest.NewAuthenticator()
	browser.Post("/admin/account/password", "password", password).Expect(http.StatusSeeOther)
	browser.Post(passkeys, "credential", passkey.Create(browser, passkeys)).Expect(http.StatusSeeOther)
	follow(browser, wiki).Expect(http.StatusOK, "user zoe")
	invite := browser.Post("/admin/invites").Find(`invite=([\w-]+)`)
	ownLink, err := r.Community.CreateLoginLink(ctx, roomtest.Operator, old.ID)
	must(t, err)
	madeLink, err := r.Community.CreateLoginLink(ctx, community.As(old.ID, "test"), other.ID)
	must(t, err)
	tokenKey, err := apitoken.LoadKey(r.Dir)
	must(t, err)
	rights := apitoken.Request{Rights: []string{"read:room", "services:wiki", "discharge:builds"}}
	_, token, err := apitoken.Create(ctx, r.Community, community.As(old.ID, "test"), tokenKey, rights)
	must(t, err)
	withToken := func(method, url, body string) roomtest.Page {
		return r.Browser().Send(method, url, body, "Authorization", "Bearer "+token)
	}
	withToken(http.MethodGet, wiki, "").Expect(http.StatusOK, "user zoe")
	macaroon, err := (&flymacaroon.FirstParty{SharedKey: builds}).Mint(r.Site.URL, 0)
	must(t, err)
	ticket, err := json.Marshal(flymacaroon.Request{Ticket: flymacaroontest.Ticket(t, macaroon)})
	must(t, err)
	poll := withToken(http.MethodPost, flymacaroon.Path, string(ticket)).Find(`"poll_url":"(.*?)"`)
	r.SignedIn(other).Post("/admin/approvals/1/approve").Expect(http.StatusSeeOther)

	t.Log("none of it works after the replacement, even if the old key joins again")
	must(t, r.Community.ReplaceKey(ctx, roomtest.Operator, old.ID, next.ID))
	r.Add("old", store.RoleAdmin)
	browser.Get("/whoami").Expect(http.StatusUnauthorized)
	browser.Get(wiki).Expect(http.StatusUnauthorized)
	thief := r.Browser()
	thief.Post("/login/password", "login", "zoe", "password", password).Expect(http.StatusForbidden)
	thief.Post("/login/passkey", "credential", passkey.Sign(thief)).Expect(http.StatusForbidden)
	thief.Post(r.Site.LinkURL(community.LoginLink, ownLink)).Expect(http.StatusForbidden)
	thief.Post(r.Site.LinkURL(community.LoginLink, madeLink)).Expect(http.StatusForbidden)
	thief.Get("/join?invite=" + invite).Expect(http.StatusNotFound)
	thief.Get(poll).Expect(http.StatusOK, `"error"`)
	withToken(http.MethodGet, wiki, "").Expect(http.StatusUnauthorized)
	withToken(http.MethodPost, "/rpc", `{"jsonrpc":"2.0","id":1,"method":"get_room"}`).Expect(http.StatusUnauthorized)
	withToken(http.MethodPost, flymacaroon.Path, string(ticket)).Expect(http.StatusUnauthorized)

	t.Log("the username has gone with the person")
	follow(r.SignedIn(next), wiki).Expect(http.StatusOK, "user zoe")
	if page := follow(r.SignedIn(old), wiki).Expect(http.StatusOK, "user "); page.Text == "user zoe" {
		t.Error("the old key has its username back")
	}
}
