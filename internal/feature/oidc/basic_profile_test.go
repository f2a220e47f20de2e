package oidc_test

import (
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

// TestTheBasicOPProfile has a subtest for each module of the plan
// oidcc-basic-certification-test-plan in the OpenID Foundation's conformance suite, under
// that module's name. The exception is oidcc-idtoken-unsigned: the room signs every token.
func TestTheBasicOPProfile(t *testing.T) {
	t.Parallel()
	r := startRoom(t)

	r.run(t, "server", func(u *user) {
		got := u.signIn()
		u.want("nonce", got.claims["nonce"], "n-1")
		u.want("ssb_id", got.claims["ssb_id"], u.ID)
		u.want("expires_in", got.ExpiresIn, 900)
		sum := sha256.Sum256([]byte(got.Access))
		u.want("at_hash", got.claims["at_hash"], base64.RawURLEncoding.EncodeToString(sum[:16]))
		u.wantLive(got)
	})
	r.run(t, "server-client-secret-post", func(u *user) {
		form := codeForm(u.code(u.authorize()), "client_id", "forge", "client_secret", clientSecret)
		u.wantLive(u.tokens(u.postWith("/oidc/token", form)))
	})
	r.run(t, "response-type-missing", func(u *user) {
		u.wantError(u.authorize("response_type", ""), "invalid_request")
	})
	r.run(t, "idtoken-signature", func(u *user) {
		header, _, _ := strings.Cut(u.signIn().ID, ".")
		text, err := base64.RawURLEncoding.DecodeString(header)
		must(u.t, err)
		key := u.keys().Keys[0]
		u.want("the header", string(text), `{"alg":"RS256","kid":"`+key.KeyID+`","typ":"JWT"}`)
		u.want("the published key is public", key.IsPublic(), true)
	})

	r.run(t, "userinfo-get", func(u *user) {
		page := u.userInfo(u.signIn()).Expect(http.StatusOK)
		u.want("Content-Type", page.Header.Get("Content-Type"), "application/json")
		u.want("the claims", slices.Sorted(maps.Keys(page.JSON())), "[ssb_id sub]")
	})
	r.run(t, "userinfo-post-header", func(u *user) {
		got := u.signIn()
		page := u.postWith("/oidc/userinfo", nil, "Authorization", "Bearer "+got.Access)
		u.want("sub", page.Expect(http.StatusOK).JSON()["sub"], got.claims["sub"])
	})
	r.run(t, "userinfo-post-body", func(u *user) {
		got := u.signIn()
		page := u.postWith("/oidc/userinfo", url.Values{"access_token": {got.Access}})
		u.want("sub", page.Expect(http.StatusOK).JSON()["sub"], got.claims["sub"])
	})
	r.run(t, "ensure-request-without-nonce-succeeds-for-code-flow", func(u *user) {
		u.want("nonce", u.signIn("nonce", "").claims["nonce"], nil)
	})

	for _, c := range []struct{ name, scope, granted, claims string }{
		{"scope-profile", "openid profile", "openid profile", "[name preferred_username ssb_id sub]"},
		{"scope-email", "openid email", "openid email", "[email email_verified ssb_id sub]"},
		{"scope-address", "openid address", "openid", "[ssb_id sub]"},
		{"scope-phone", "openid phone", "openid", "[ssb_id sub]"},
		{"scope-all", "openid address email phone profile", "openid profile email",
			"[email email_verified name preferred_username ssb_id sub]"},
		{"alternate-happy-flow", "email openid", "openid email", "[email email_verified ssb_id sub]"},
	} {
		r.run(t, c.name, func(u *user) {
			got := u.signIn("scope", c.scope)
			info := u.userInfo(got).Expect(http.StatusOK).JSON()
			u.want("scope", got.Scope, c.granted)
			u.want("the claims", slices.Sorted(maps.Keys(info)), c.claims)
			for name, value := range info {
				u.want(name+" in the ID token", got.claims[name], value)
			}
		})
	}

	for name, parameter := range map[string][]string{
		"display-page":   {"display", "page"},
		"display-popup":  {"display", "popup"},
		"login-hint":     {"login_hint", "someone@room.example"},
		"ui-locales":     {"ui_locales", "se"},
		"claims-locales": {"claims_locales", "se"},
		"ensure-request-with-acr-values-succeeds":        {"acr_values", "1 2"},
		"ensure-request-with-unknown-parameter-succeeds": {"extra", "foobar"},
		"claims-essential":                               {"claims", `{"userinfo":{"name":{"essential":true}}}`},
	} {
		r.run(t, name, func(u *user) { // each is ignored
			u.browser = u.newBrowser()
			u.wantSignInPage(u.authorize(parameter...))
			u.wantLive(u.tokens(u.redeem(u.code(u.browser.Get(u.signInToRoom())))))
		})
	}

	for name, parameter := range map[string][]string{"prompt-login": {"prompt", "login"}, "max-age-1": {"max_age", "1"}} {
		r.run(t, name, func(u *user) {
			u.ageSession(2 * time.Second)
			first := u.signIn()
			u.wantSignInPage(u.authorize(parameter...))
			second := u.tokens(u.redeem(u.code(u.browser.Get(u.signInToRoom()))))
			u.want("auth_time is later", second.claims["auth_time"].(float64) > first.claims["auth_time"].(float64), true)
			u.wantLive(first)
		})
	}
	r.run(t, "prompt-none-not-logged-in", func(u *user) {
		u.browser = u.newBrowser()
		u.wantError(u.authorize("prompt", "none"), "login_required")
	})
	for name, parameters := range map[string]func(first tokens) []string{
		"prompt-none-logged-in": func(tokens) []string { return []string{"prompt", "none"} },
		"max-age-10000":         func(tokens) []string { return []string{"max_age", "10000"} },
		"id-token-hint":         func(first tokens) []string { return []string{"prompt", "none", "id_token_hint", first.ID} },
	} {
		r.run(t, name, func(u *user) {
			u.ageSession(time.Hour)
			first := u.signIn("max_age", "15000")
			second := u.signIn(parameters(first)...)
			u.want("sub", second.claims["sub"], first.claims["sub"])
			u.want("auth_time", second.claims["auth_time"], first.claims["auth_time"])
			u.want("auth_time is old", second.claims["iat"].(float64)-second.claims["auth_time"].(float64) >= 3600, true)
		})
	}

	for name, wait := range map[string]time.Duration{"codereuse": 0, "codereuse-30seconds": 30 * time.Second} {
		r.run(t, name, func(u *user) {
			code := u.code(u.authorize())
			got := u.tokens(u.redeem(code))
			u.age(wait)
			u.wantInvalidGrant(u.redeem(code))
			u.wantEnded(got)
		})
	}
	r.run(t, "ensure-registered-redirect-uri", func(u *user) {
		u.authorize("redirect_uri", callback+"/more").Expect(http.StatusBadRequest, "redirect_uri")
	})
	r.run(t, "ensure-post-request-succeeds", func(u *user) {
		page := u.browser.Send(http.MethodPost, "/oidc/authorize", u.query(),
			"Content-Type", "application/x-www-form-urlencoded", "Sec-Fetch-Site", "cross-site")
		u.wantLive(u.tokens(u.redeem(u.code(u.browser.Get(page.Expect(http.StatusSeeOther).Header.Get("Location"))))))
	})

	unsigned := "eyJhbGciOiJub25lIn0." + base64.RawURLEncoding.EncodeToString([]byte(`{"redirect_uri":"`+callback+`"}`)) + "."
	r.run(t, "request-uri-unsigned-supported-correctly-or-rejected-as-unsupported", func(u *user) {
		u.wantError(u.authorize("request_uri", r.logouts.URL), "request_uri_not_supported")
	})
	r.run(t, "unsigned-request-object-supported-correctly-or-rejected-as-unsupported", func(u *user) {
		u.wantError(u.authorize("request", unsigned), "request_not_supported")
	})
	r.run(t, "ensure-request-object-with-redirect-uri", func(u *user) {
		u.authorize("request", unsigned, "redirect_uri", callback+"_invalid").Expect(http.StatusBadRequest, "redirect_uri")
	})

	r.run(t, "refresh-token", func(u *user) {
		first := u.signIn("scope", "openid offline_access", "prompt", "consent")
		second := u.tokens(u.refresh(first))
		for _, claim := range []string{"sub", "sid", "auth_time"} {
			u.want(claim, second.claims[claim], first.claims[claim])
		}
		u.want("nonce", second.claims["nonce"], nil)
		u.want("both tokens are new", second.Access != first.Access && second.Refresh != first.Refresh, true)
		u.client = "phone"
		u.wantInvalidGrant(u.refresh(second))
		u.wantLive(second)
	})
	r.run(t, "ensure-request-with-valid-pkce-succeeds", func(u *user) {
		code := u.code(u.authorize("code_challenge", challenge, "code_challenge_method", "S256"))
		u.wantLive(u.tokens(u.redeem(code, "code_verifier", verifier)))
	})
}
