package login_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/go-webauthn/webauthn/protocol"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

const addPasskey = "/admin/account/passkeys"

func TestPasskeys(t *testing.T) {
	r := roomtest.Start(t)
	alice, bob := r.Add("alice", store.RoleMember), r.Add("bob", store.RoleMember)
	own, device := r.SignedIn(alice), roomtest.NewAuthenticator()
	own.Post(addPasskey, "credential", device.Create(own, addPasskey)).Expect(http.StatusSeeOther)
	site, err := url.Parse(r.Site.URL)
	must(t, err)

	t.Run("an answer works once, in the browser that asked", func(t *testing.T) {
		b, copied := r.Browser(), r.Browser()
		answer := device.Sign(b)
		r.Browser().Post("/login/passkey", "credential", answer).Expect(http.StatusForbidden, "not accepted")
		copied.Jar.SetCookies(site, b.Jar.Cookies(site))
		b.Post("/login/passkey?next=/admin/invites", "credential", answer).Expect(http.StatusOK, "url=/admin/invites")
		expectSignedIn(t, b, &alice)
		copied.Post("/login/passkey", "credential", answer).Expect(http.StatusForbidden, "used before")
	})

	t.Run("a browser that asked for no challenge cannot answer the empty one", func(*testing.T) {
		b := r.Browser()
		answer := device.SignChallenge(b, site.Hostname(), "")
		b.Post("/login/passkey", "credential", answer).Expect(http.StatusForbidden, "not accepted")
	})

	t.Run("only the right key, a verified user and the exact origin count", func(t *testing.T) {
		for name, spoil := range map[string]func(*roomtest.Authenticator){
			"a subdomain":     func(a *roomtest.Authenticator) { a.Origin = r.Site.URLOf("wiki.localhost") },
			"another port":    func(a *roomtest.Authenticator) { a.Origin = "https://localhost" },
			"plain HTTP":      func(a *roomtest.Authenticator) { a.Origin = strings.Replace(r.Site.URL, "https", "http", 1) },
			"no verification": func(a *roomtest.Authenticator) { a.Flags = protocol.FlagUserPresent },
		} {
			t.Log(name)
			known, fresh, b := *device, roomtest.NewAuthenticator(), r.Browser()
			spoil(&known)
			spoil(fresh)
			b.Post("/login/passkey", "credential", known.Sign(b)).Expect(http.StatusForbidden, "not accepted")
			own.Post(addPasskey, "credential", fresh.Create(own, addPasskey)).
				Expect(http.StatusForbidden, "not accepted")
		}
		forged, b := *device, r.Browser()
		forged.Key = bob.Key
		b.Post("/login/passkey", "credential", forged.Sign(b)).Expect(http.StatusForbidden, "not accepted")
		b.Post("/login/passkey", "credential", roomtest.NewAuthenticator().Sign(b)).
			Expect(http.StatusForbidden, "does not know")
		for _, junk := range []string{"", "null", "{}", `{"id":"AA","type":"public-key"}`} {
			b.Post("/login/passkey", "credential", junk).Expect(http.StatusForbidden, "not accepted")
		}
		expectSignedIn(t, b, nil)
	})

	t.Run("a link adds one for its own member only, and once", func(t *testing.T) {
		token, err := r.Community.CreateWelcomeLink(t.Context(), operator, bob.ID)
		must(t, err)
		action, bobs := "/welcome/passkey?token="+token, roomtest.NewAuthenticator()
		own.Post(action, "credential", roomtest.NewAuthenticator().Create(own, addPasskey)).
			Expect(http.StatusForbidden, "not accepted")
		b := r.Browser()
		b.Get(r.Site.LinkURL(community.WelcomeLink, token)).Expect(http.StatusOK, "Add a passkey", "Set the password")
		b.Post(action, "credential", bobs.Create(b, action)).Expect(http.StatusOK)
		expectSignedIn(t, b, &bob)
		b.Get(r.Site.LinkURL(community.WelcomeLink, token)).Expect(http.StatusForbidden, "used before")

		login, err := r.Community.CreateLoginLink(t.Context(), operator, bob.ID)
		must(t, err)
		b.Post("/welcome/passkey/options?token=" + login).Expect(http.StatusForbidden)
	})

	t.Run("an old session is asked for the passkey before its device makes another", func(*testing.T) {
		r.AgeSessions()
		own.Post(addPasskey+"/options").Expect(http.StatusForbidden, "Sign in with your passkey first")
		own.Get(own.Get("/admin/account").Find(`href="(\S+)">Sign in again`)).
			Expect(http.StatusOK, "Please sign in with your passkey")
		own.Post("/login/passkey", "credential", device.Sign(own)).Expect(http.StatusOK)
		own.Post(addPasskey + "/1/remove").Expect(http.StatusSeeOther)
		own.Post("/login/passkey", "credential", device.Sign(own)).Expect(http.StatusForbidden, "does not know")
	})
}

func TestARoomWithoutADomainNameOffersNoPasskeys(t *testing.T) {
	r := roomtest.Start(t, "--domain", "127.0.0.1")
	page := r.Browser().Post(r.SetupURL, "id", roomtest.NewPerson("ada").ID.String())
	page.Expect(http.StatusOK, "Set the password", "only an IP address")
	if strings.Contains(page.Text+r.Browser().Get("/login").Text, "data-passkey") {
		t.Error("a passkey is offered")
	}
	r.Browser().Post("/login/passkey/options").Expect(http.StatusConflict, "need a domain name")
}
