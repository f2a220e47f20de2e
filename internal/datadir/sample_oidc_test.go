package datadir_test

import (
	"net/http"
	"net/url"
	"time"

	"roomsrv/internal/store"
)

// sampleOIDCClient is part of the sample room's settings.
const sampleOIDCClient = `
	[[oidc_client]]
	id = "forge"
	redirect_uris = ["https://forge.example/"]
`

// An appSignIn is what a sample holds of OpenID Connect, from format 2 on.
type appSignIn struct {
	AccessToken, RefreshToken string
	UserInfo, Keys            any
}

func (r sampleRoom) addAppSignIn() *appSignIn {
	// The pair from RFC 7636, appendix B.
	const verifier, challenge = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk", "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
	b := r.SignedIn(moss)
	answer, err := b.Get("/oidc/authorize?" + url.Values{
		"client_id": {"forge"}, "redirect_uri": {"https://forge.example/"}, "response_type": {"code"},
		"scope": {"openid profile groups"}, "code_challenge": {challenge}, "code_challenge_method": {"S256"},
	}.Encode()).Location()
	must(r.t, err)
	tokens := b.Post("/oidc/token", "grant_type", "authorization_code", "client_id", "forge", "code", answer.Query().Get("code"),
		"redirect_uri", "https://forge.example/", "code_verifier", verifier).Expect(http.StatusOK).JSON()

	s := &appSignIn{AccessToken: tokens["access_token"].(string), RefreshToken: tokens["refresh_token"].(string)}
	s.UserInfo, s.Keys = b.Post("/oidc/userinfo", "access_token", s.AccessToken).JSON(), b.Get("/oidc/keys").JSON()

	inACentury := time.Now().AddDate(100, 0, 0)
	must(r.t, r.Dir.Store.Update(r.t.Context(), func(tx store.Tx) error {
		if err := tx.Exec("UPDATE oidc_grants SET created = ?1, last_used = ?1", inACentury); err != nil {
			return err
		}
		return tx.Exec("INSERT INTO oidc_logouts (client, subject, sid, due) VALUES ('forge', 'a', 'b', ?)", inACentury)
	}))
	return s
}

func (want *appSignIn) findIn(r sampleRoom) {
	if want == nil {
		return
	}
	b := r.Browser()
	if got := b.Get("/oidc/keys").JSON(); !holds(got, want.Keys) {
		r.t.Errorf("the key for ID tokens is another: %v", got)
	}
	if got := b.Post("/oidc/userinfo", "access_token", want.AccessToken).JSON(); !holds(got, want.UserInfo) {
		r.t.Errorf("userinfo:\n got %v\nwant %v", got, want.UserInfo)
	}
	b.Post("/oidc/token", "grant_type", "refresh_token", "client_id", "forge", "refresh_token", want.RefreshToken).Expect(http.StatusOK)
	if n, err := store.One(r.Dir.Store.View(r.t.Context()), store.Column[int], "SELECT count(*) FROM oidc_logouts"); n != 1 {
		r.t.Errorf("%d logouts wait to be sent, want 1: %v", n, err)
	}
}
