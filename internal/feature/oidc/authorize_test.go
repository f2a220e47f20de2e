package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestAuthorization(t *testing.T) {
	t.Parallel()
	r := startRoom(t)

	r.run(t, "an unknown client is not redirected, and is logged", func(u *user) {
		u.authorize("client_id", "Forge").Expect(http.StatusBadRequest, "invalid_client").Check()
		u.wantLogged("WARN", "no [[oidc_client]] has", "client_id=Forge")
	})
	r.run(t, "a redirect URI must match letter for letter", func(u *user) {
		for _, uri := range []string{
			callback + "/", callback + "?a=b", callback + "#a", "", "http://app.example/callback", "http://127.0.0.1:3000/",
			"https://APP.example/callback", "https://app.example:443/callback", "https://app.example/a/../callback",
		} {
			u.authorize("redirect_uri", uri, "response_type", "").Expect(http.StatusBadRequest, "redirect_uri").Check()
		}
		u.wantLogged("WARN", "client=forge", "redirect_uris", "redirect_uri=http://127.0.0.1:3000/")

		location := u.authorize("redirect_uri", callback+"?tenant=a%20b").Header.Get("Location")
		u.want("its own query stays", strings.HasPrefix(location, callback+"?tenant=a%20b&code="), true)
	})
	r.run(t, "a desktop app may listen on any loopback port", func(u *user) {
		u.client = "my-desktop"
		authorize := func(uri string) roomtest.Page {
			return u.authorize("redirect_uri", uri, "code_challenge", challenge, "code_challenge_method", "S256")
		}
		for _, uri := range []string{"http://127.0.0.1:51004/callback", "http://[::1]:61023"} {
			location, err := authorize(uri).Expect(http.StatusFound).Location()
			must(u.t, err)
			u.want("the address", location.String(), uri+"?"+location.RawQuery)
			form := codeForm(location.Query().Get("code"), "client_id", u.client, "code_verifier", verifier)
			form.Set("redirect_uri", uri)
			u.wantLive(u.tokens(u.postWith("/oidc/token", form)))
		}
		for _, uri := range []string{
			"http://127.0.0.1:51004/other", "http://127.0.0.1:51004/callback?a=b", "http://localhost:51004/callback",
			"http://127.0.0.1:1@app.example/callback", "http://127.0.0.1:1:2/callback", "http://localhost:8001/fixed",
		} {
			authorize(uri).Expect(http.StatusBadRequest, "redirect_uri")
		}
		if page := u.browser.Get("/oidc/continue?client_id=my-desktop"); strings.Contains(page.Text, "Back to") {
			u.t.Error("an expired request links to a site that the app does not have")
		}

		u.client = "desk" // which has a secret, and so runs on a server
		authorize("http://127.0.0.1:51004/callback").Expect(http.StatusBadRequest, "redirect_uri")
		u.browser = u.newBrowser()
		u.logOut("client_id", "my-desktop", "post_logout_redirect_uri", "http://127.0.0.1:5/bye").Expect(http.StatusFound)
	})
	r.run(t, "a stranger cannot fill the log", func(u *user) {
		for range 30 {
			u.authorize("client_id", "phone", "redirect_uri", strings.Repeat("x", 4000))
		}
		lines := strings.Count(r.Log.String(), "client=phone")
		u.want("few lines", lines >= 10 && lines < 20, true)
		u.want("a long line", strings.Contains(r.Log.String(), strings.Repeat("x", 301)), false)
	})

	for name, c := range map[string]struct {
		error   string
		changes []string
	}{
		"the implicit flow":       {"unsupported_response_type", []string{"response_type", "id_token token"}},
		"the hybrid flow":         {"unsupported_response_type", []string{"response_type", "code id_token"}},
		"another response mode":   {"invalid_request", []string{"response_mode", "form_post"}},
		"no openid scope":         {"invalid_scope", []string{"scope", "profile"}},
		"a long nonce":            {"invalid_request", []string{"nonce", strings.Repeat("n", 513)}},
		"none and login":          {"invalid_request", []string{"prompt", "none login"}},
		"a negative max_age":      {"invalid_request", []string{"max_age", "-1"}},
		"max_age=0 with none":     {"login_required", []string{"max_age", "0", "prompt", "none"}},
		"a forged hint":           {"login_required", []string{"id_token_hint", "e30.e30.AA"}},
		"plain PKCE":              {"invalid_request", []string{"code_challenge", challenge, "code_challenge_method", "plain"}},
		"PKCE without its method": {"invalid_request", []string{"code_challenge", challenge}},
		"a short challenge":       {"invalid_request", []string{"code_challenge", "abc", "code_challenge_method", "S256"}},
		"public without PKCE":     {"invalid_request", []string{"client_id", "phone"}},
	} {
		r.run(t, name, func(u *user) { u.wantError(u.authorize(c.changes...), c.error) })
	}
	r.run(t, "a parameter twice", func(u *user) {
		u.wantError(u.browser.Get("/oidc/authorize?"+u.query()+"&nonce=n-2"), "invalid_request")
	})
	r.run(t, "a huge max_age is no small one", func(u *user) {
		u.ageSession(time.Hour)
		u.code(u.authorize("max_age", "18446744073709551615"))
	})

	r.run(t, "a long state survives signing in, and a longer one is refused", func(u *user) {
		u.browser = u.newBrowser()
		state := strings.Repeat("s", 2048)
		u.wantSignInPage(u.authorize("state", state))
		location := u.browser.Get(u.signInToRoom()).Header.Get("Location")
		u.want("the state comes back", strings.HasSuffix(location, "&state="+state), true)
		location = u.authorize("state", state+"s").Header.Get("Location")
		u.want("a longer one is refused", strings.Contains(location, "error=invalid_request"), true)
	})
	r.run(t, "a password link and a password lead back to the app", func(u *user) {
		const password = "correct horse battery"
		link, err := r.Community.CreatePasswordLink(u.t.Context(), roomtest.Operator, u.ID)
		must(u.t, err)
		for _, target := range []string{r.Site.LinkURL(community.PasswordLink, link), "/login/password"} {
			u.browser = u.newBrowser()
			u.wantSignInPage(u.authorize())
			page := u.browser.Post(target, "login", u.ID.String(), "password", password).Expect(http.StatusOK)
			u.code(u.browser.Get(movesOnTo(page)))
		}
	})
	r.run(t, "the page on which a member confirms a suspended password leads back to the app", func(u *user) {
		u.exec("UPDATE members SET password = 'x' WHERE key = ?", u.ID)
		must(u.t, r.Community.SignOut(u.t.Context(), u.ID))
		u.wantSignInPage(u.authorize())
		review := u.browser.Get(u.signInToRoom()).Expect(http.StatusOK)
		u.code(u.browser.Get(review.Find(`href="([^"]*)" data-goes-on`)))
	})
	r.run(t, "a request is answered once, and a second tab is led to the app", func(u *user) {
		u.browser = u.newBrowser()
		u.wantSignInPage(u.authorize())
		next := u.signInToRoom()
		u.code(u.browser.Get(next))
		u.browser.Get(next).Expect(http.StatusOK, "another tab", `href="https://app.example/"`).Check()
	})
	r.run(t, "prompt=login cannot be skipped", func(u *user) {
		older := u.onAnotherDevice()
		for _, prompt := range []string{"login", "select_account"} {
			login, err := url.Parse(u.authorize("prompt", prompt).Header.Get("Location"))
			must(u.t, err)
			next := login.Query().Get("next")
			u.wantSignInPage(u.browser.Get(next)) // with a session of this very second
			u.wantSignInPage(u.newBrowser().Get(next))
			u.ageSession(2 * time.Second)
			older.wantSignInPage(older.browser.Get(next))
		}
	})
	r.run(t, "a hint that names someone else", func(u *user) {
		other := r.newUser(u.t, "someone else")
		hint := other.signIn().ID
		u.wantError(u.authorize("id_token_hint", hint, "prompt", "none"), "login_required")

		u.wantSignInPage(u.authorize("id_token_hint", hint))
		u.wantError(u.browser.Get(u.signInToRoom()), "login_required")

		u.wantSignInPage(u.authorize("id_token_hint", hint))
		other.browser = u.browser
		u.want("ssb_id", u.tokens(u.redeem(u.code(u.browser.Get(other.signInToRoom())))).claims["ssb_id"], other.ID)
	})
	r.run(t, "an ID token that has expired is still a hint", func(u *user) {
		got := u.signIn()
		got.claims["iat"], got.claims["exp"] = 1000, 2000
		u.code(u.authorize("id_token_hint", u.signAsRoom(got.claims), "prompt", "none"))
		u.logOut("id_token_hint", u.signAsRoom(got.claims)).Expect(http.StatusOK, "signed out")
	})

	r.run(t, "a member whose role is too low is told so", func(u *user) {
		u.client = "desk"
		page := u.authorize().Expect(http.StatusForbidden, "“desk” is only for this room’s moderators").Check()
		u.want("the way back", u.parseAnswer(page.Find(`href="(https://app.*?)"`)).Get("error"), "access_denied")
		u.wantError(u.authorize("prompt", "none"), "access_denied")
		u.setRole(store.RoleModerator)
		got := u.signIn()
		u.wantLive(got)

		// As if the grant had been made just before a reload raised the client's role.
		u.exec("UPDATE oidc_grants SET least_role = 1 WHERE member = ?", u.ID)
		u.setRole(store.RoleMember)
		u.wantEnded(got)
	})

	r.run(t, "after a promotion, reloading that page leads to the app", func(u *user) {
		u.client, u.browser = "desk", u.newBrowser()
		u.authorize().Expect(http.StatusSeeOther)
		next := u.signInToRoom()
		u.browser.Get(next).Expect(http.StatusForbidden, "Only for moderators")
		u.setRole(store.RoleModerator)
		u.code(u.browser.Get(next))
	})

	r.run(t, "claims follow the member", func(u *user) {
		const scope = "openid profile email groups"
		member, err := r.Community.Member(u.t.Context(), roomtest.Operator, u.ID)
		must(u.t, err)
		got := u.signIn("scope", scope)
		u.want("preferred_username", got.claims["preferred_username"], member.Username)
		u.want("the name of a member without a name", got.claims["name"], member.Username)
		u.want("email", got.claims["email"], member.Username+"@localhost.invalid")
		u.want("email_verified", got.claims["email_verified"], false)
		u.want("groups", got.claims["groups"], "[member]")

		u.setRole(store.RoleAdmin)
		must(u.t, r.Community.SetName(u.t.Context(), roomtest.Operator, u.ID, `Zoë "小川"`))
		must(u.t, r.Community.SetUsername(u.t.Context(), roomtest.Operator, u.ID, "zoe"))
		info := u.userInfo(got).JSON()
		u.want("name", info["name"], `Zoë "小川"`)
		u.want("email", info["email"], "zoe@localhost.invalid")
		u.want("groups", info["groups"], "[member moderator admin]")
		u.want("sub", info["sub"], got.claims["sub"])

		u.client = "desk"
		u.want("email_verified by the settings", u.signIn("scope", scope).claims["email_verified"], true)
	})
}
