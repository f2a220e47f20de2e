package oidc_test

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const day = 24 * time.Hour

func TestTokens(t *testing.T) {
	t.Parallel()
	r := startRoom(t)

	r.run(t, "discovery claims only what works", func(u *user) {
		page := u.app.Get("/.well-known/openid-configuration").Expect(http.StatusOK)
		document := page.JSON()
		u.want("issuer", document["issuer"], r.Site.URL)
		u.want("response types", document["response_types_supported"], "[code]")
		u.want("response modes", document["response_modes_supported"], "[query]")
		u.want("grant types", document["grant_types_supported"], "[authorization_code refresh_token]")
		u.want("PKCE", document["code_challenge_methods_supported"], "[S256]")
		u.want("request_uri, which is true if left out", document["request_uri_parameter_supported"], false)
		for name, value := range document {
			if strings.HasSuffix(name, "_endpoint") || name == "jwks_uri" {
				u.want(name+" is missing", u.app.Get(value.(string)).StatusCode == http.StatusNotFound, false)
			}
		}
		claims := u.signIn("scope", "openid profile email groups").claims
		u.want("the number of claims", len(claims), len(document["claims_supported"].([]any)))
		for _, name := range document["claims_supported"].([]any) {
			u.want(name.(string)+" is given", claims[name.(string)] != nil, true)
		}
	})
	r.run(t, "there is no other grant", func(u *user) {
		for _, grantType := range []string{
			"password", "client_credentials", "implicit", "urn:ietf:params:oauth:grant-type:device_code",
			"urn:ietf:params:oauth:grant-type:jwt-bearer", "urn:ietf:params:oauth:grant-type:token-exchange",
		} {
			form := url.Values{"grant_type": {grantType}, "username": {"a"}, "password": {"b"}, "assertion": {"c"}}
			u.post("/oidc/token", form).Expect(http.StatusBadRequest, `"error":"unsupported_grant_type"`)
		}
	})

	r.run(t, "a wrong client or secret is refused, logged, and uses nothing up", func(u *user) {
		code := u.code(u.authorize())
		for _, c := range []struct{ id, secret, logged string }{
			{"forge", "hunter2", "a wrong secret"},
			{"forge", "", "no secret;"},
			{"phone", "hunter2", "has no secret_file"},
			{"forge", "100%", "a wrong secret"},
			{"forgejo", clientSecret, "no [[oidc_client]] has"},
		} {
			page := u.postWith("/oidc/token", codeForm(code), "Authorization", basic(c.id, c.secret))
			page.Expect(http.StatusUnauthorized, `"error":"invalid_client"`)
			u.want("WWW-Authenticate", page.Header.Get("WWW-Authenticate"), `Basic realm="oidc"`)
			page = u.postWith("/oidc/revoke", url.Values{"token": {"a"}, "client_id": {c.id}, "client_secret": {c.secret}})
			page.Expect(http.StatusUnauthorized, `"error":"invalid_client"`)
			u.wantLogged("WARN", c.logged, "="+c.id)
		}
		u.want("a secret in the log", strings.Contains(r.Log.String(), "hunter2"), false)
		u.tokens(u.redeem(code))
	})
	r.run(t, "a secret counts in each way that apps send it", func(u *user) {
		for name, c := range map[string]struct{ basic, inForm string }{
			"not URL-encoded":   {basic: basic("forge", clientSecret)},
			"an encoded ID":     {basic: basic("%66orge", url.QueryEscape(clientSecret))},
			"both ways at once": {basic: basic("forge", clientSecret), inForm: clientSecret},
		} {
			form := codeForm(u.code(u.authorize()), "client_id", "forge", "client_secret", c.inForm)
			u.want(name, u.postWith("/oidc/token", form, "Authorization", c.basic).StatusCode, http.StatusOK)
		}
	})
	r.run(t, "the client in HTTP Basic cannot act as the one in the form", func(u *user) {
		form := codeForm(u.code(u.authorize()), "client_id", "forge")
		u.wantInvalidGrant(u.postWith("/oidc/token", form, "Authorization", basic("phone", "")))
	})
	r.run(t, "secrets in a URL do not count", func(u *user) {
		query := url.Values{"client_id": {"forge"}, "client_secret": {clientSecret}}.Encode()
		u.postWith("/oidc/token?"+query, codeForm(u.code(u.authorize()))).
			Expect(http.StatusUnauthorized, `"error":"invalid_client"`)
		u.wantLogged("WARN", "sent no client ID")
		page := u.app.Get("/oidc/userinfo?access_token=" + u.signIn().Access).Expect(http.StatusUnauthorized)
		u.want("WWW-Authenticate", page.Header.Get("WWW-Authenticate"), `Bearer realm="oidc"`)
	})
	r.run(t, "a large body is refused", func(u *user) {
		u.redeem(u.code(u.authorize()), "padding", strings.Repeat("x", 16<<10)).
			Expect(http.StatusBadRequest, "invalid_request")
	})
	r.run(t, "an app in a browser may call from its own origin", func(u *user) {
		for _, path := range []string{"/.well-known/openid-configuration", "/oidc/keys", "/oidc/token", "/oidc/userinfo"} {
			page := u.app.Send(http.MethodOptions, path, "", "Origin", "https://app.example").Expect(http.StatusNoContent)
			u.want("the origin", page.Header.Get("Access-Control-Allow-Origin"), "*")
			u.want("the headers", page.Header.Get("Access-Control-Allow-Headers"), "Authorization, *")
		}
		page := u.userInfo(tokens{Access: "unknown"})
		u.want("the origin of an error", page.Header.Get("Access-Control-Allow-Origin"), "*")
		u.want("the exposed headers", page.Header.Get("Access-Control-Expose-Headers"), "WWW-Authenticate")
	})

	r.run(t, "a code belongs to its client and its redirect URI, and expires", func(u *user) {
		code := u.code(u.authorize())
		u.wantInvalidGrant(u.redeem(code, "redirect_uri", callback+"?tenant=a%20b"))
		u.wantLogged("WARN", "another redirect URI", "client=forge", "tenant=a%20b")
		u.client = "phone"
		u.wantInvalidGrant(u.redeem(code))
		u.client = "forge"
		u.age(time.Minute)
		u.wantInvalidGrant(u.redeem(code))
	})
	r.run(t, "PKCE can be neither left out nor added", func(u *user) {
		u.wantInvalidGrant(u.redeem(u.code(u.authorize()), "code_verifier", verifier))
		u.wantLogged("WARN", "code_verifier", "client=forge")
		for _, u.client = range []string{"forge", "phone"} {
			code := u.code(u.authorize("code_challenge", challenge, "code_challenge_method", "S256"))
			u.wantInvalidGrant(u.redeem(code))
			u.wantInvalidGrant(u.redeem(code, "code_verifier", challenge))
			u.wantLive(u.tokens(u.refresh(u.tokens(u.redeem(code, "code_verifier", verifier)))))
		}
	})
	r.run(t, "of many who bring one code at once, one gets tokens", func(u *user) {
		code := u.code(u.authorize())
		var winners atomic.Int32
		var racing sync.WaitGroup
		for range 8 {
			racing.Go(func() {
				if u.redeem(code).StatusCode == http.StatusOK {
					winners.Add(1)
				}
			})
		}
		racing.Wait()
		u.want("the winners", winners.Load(), 1)
	})
	r.run(t, "a code used again much later ends its refreshed tokens, and no others", func(u *user) {
		code, other := u.code(u.authorize()), u.signIn()
		first := u.tokens(u.redeem(code))
		u.age(day)
		u.code(u.authorize()) // which deletes the codes that have expired
		newest, other := u.tokens(u.refresh(first)), u.tokens(u.refresh(other))
		u.wantInvalidGrant(u.redeem(code))
		u.wantEnded(newest)
		u.wantLive(other)
		u.wantLogged("WARN", "used a code twice", "client=forge")
	})
	r.run(t, "any old refresh token ends the newest", func(u *user) {
		first := u.signIn()
		newest := u.tokens(u.refresh(u.tokens(u.refresh(first))))
		u.userInfo(first).Expect(http.StatusUnauthorized)
		u.wantLive(newest)
		u.wantInvalidGrant(u.refresh(first))
		u.wantEnded(newest)
		u.wantLogout(newest)
	})
	r.run(t, "one kind of token is not taken for another", func(u *user) {
		got := u.signIn()
		for _, other := range []string{got.Refresh, got.ID} {
			page := u.userInfo(tokens{Access: other}).Expect(http.StatusUnauthorized)
			u.want("WWW-Authenticate", page.Header.Get("WWW-Authenticate"), `Bearer realm="oidc", error="invalid_token"`)
		}
		u.wantInvalidGrant(u.refresh(tokens{Refresh: got.Access}))
		u.wantInvalidGrant(u.redeem(got.Access))
	})
	r.run(t, "a refresh may ask for less, but not for more", func(u *user) {
		got := u.signIn("scope", "openid email")
		u.refresh(got, "scope", "openid groups").Expect(http.StatusBadRequest, `"error":"invalid_scope"`)
		got = u.tokens(u.refresh(got, "scope", "openid"))
		u.want("email", u.userInfo(got).Expect(http.StatusOK).JSON()["email"], nil)
		u.want("the scope of the next", u.tokens(u.refresh(got)).Scope, "openid email")
	})

	r.run(t, "tokens expire", func(u *user) {
		got := u.signIn()
		u.age(10 * time.Minute)
		u.wantLive(got)
		u.age(5 * time.Minute)
		u.userInfo(got).Expect(http.StatusUnauthorized)
		got = u.tokens(u.refresh(got))
		u.age(30 * day)
		u.wantEnded(got)

		got = u.signIn()
		for range 3 {
			u.age(29 * day)
			got = u.tokens(u.refresh(got))
		}
		u.age(3 * day)
		u.wantEnded(got)
	})
	r.run(t, "revocation", func(u *user) {
		got := u.signIn()
		revoke := func(token string) { u.post("/oidc/revoke", url.Values{"token": {token}}).Expect(http.StatusOK) }
		revoke("unknown")
		u.client = "phone"
		revoke(got.Access)
		revoke(got.Refresh)
		u.client = "forge"
		u.wantLive(got)

		revoke(got.Access)
		u.userInfo(got).Expect(http.StatusUnauthorized)
		got = u.tokens(u.refresh(got))
		revoke(got.Refresh)
		u.wantEnded(got)
		u.want("grants that a ban could still tell the app of", u.count("oidc_grants WHERE member = ?", u.ID), 1)
	})

	r.run(t, "too many codes drop the oldest code, and never a sign-in", func(u *user) {
		got, oldest, next := u.signIn(), u.code(u.authorize()), u.code(u.authorize())
		for range 19 {
			u.code(u.authorize())
		}
		u.wantInvalidGrant(u.redeem(oldest))
		u.tokens(u.redeem(next))
		u.wantLive(got)
	})
	r.run(t, "too many sign-ins end the one unused for longest, and logouts are bounded", func(u *user) {
		oldest := u.signIn()
		u.age(time.Minute)
		const numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) "
		u.exec(numbers+`INSERT INTO oidc_grants (sid, member, subject, session, client, least_role, scopes, auth_time, created,
			last_used, code_hash, redirect_uri, nonce, code_challenge) SELECT i, member, subject, session, client, least_role,
			scopes, auth_time, created, unixepoch(), randomblob(32), '', '', '' FROM n, oidc_grants WHERE member = ?`, 99, u.ID)
		u.exec(numbers+"INSERT INTO oidc_logouts (client, subject, sid, due) SELECT 'forge', ?, i, ? FROM n",
			300, oldest.claims["sub"], time.Now().Add(day))
		u.wantLive(oldest)
		u.wantLive(u.signIn())
		u.wantEnded(oldest)
		u.wantLogout(oldest)
		u.want("grants", u.count("oidc_grants WHERE member = ?", u.ID), 100)
		u.want("old logouts", u.count("oidc_logouts WHERE subject = ? AND due > 0", oldest.claims["sub"]), 99)
	})
	r.run(t, "neither the store nor the log holds a code or a token", func(u *user) {
		code := u.code(u.authorize())
		got := u.tokens(u.redeem(code))
		stored := []byte(r.Log.String())
		for _, name := range []string{"room.db", "room.db-wal"} {
			content, err := os.ReadFile(r.Dir.File(name))
			must(u.t, err)
			stored = append(stored, content...)
		}
		u.want("the search finds the sid", bytes.Contains(stored, []byte(got.claims["sid"].(string))), true)
		for _, secret := range append(strings.Split(got.Refresh, "."), code, got.Access) {
			u.want("a secret is stored", bytes.Contains(stored, []byte(secret)), false)
		}
	})
}
