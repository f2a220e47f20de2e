package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"roomsrv/internal/testutil/roomtest"
)

// newOIDCClient runs the command of that name, and returns the settings and the secret.
func (d *daemon) newOIDCClient(args ...string) (made struct{ Settings, Secret string }) {
	d.t.Helper()
	must(d.t, json.Unmarshal([]byte(d.run(append([]string{"oidc", "new-client", "--json"}, args...)...)), &made))
	return made
}

// A goApp is a public client, made of coreos/go-oidc and golang.org/x/oauth2. It serves
// one browser.
type goApp struct {
	*httptest.Server
	ctx      context.Context // has the HTTP client that trusts the room
	provider *oidc.Provider
	config   oauth2.Config

	mu                     sync.Mutex
	state, nonce, verifier string
	token                  *oauth2.Token
}

func startGoApp(t *testing.T) *goApp {
	a, mux := new(goApp), http.NewServeMux()
	mux.HandleFunc("/login", a.login)
	mux.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		if err := a.callback(w, r); err != nil {
			fmt.Fprint(w, "The Go app failed: ", err)
		}
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, "The Go app at ", r.URL) })
	a.Server = httptest.NewServer(mux)
	t.Cleanup(a.Close)
	return a
}

func (a *goApp) discover(d *daemon) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.ctx = oidc.ClientContext(d.t.Context(), d.client().Client)
	var err error
	a.provider, err = oidc.NewProvider(a.ctx, d.URL)
	must(d.t, err)
	a.config = oauth2.Config{
		ClientID: "desk", Endpoint: a.provider.Endpoint(), RedirectURL: a.URL + "/callback",
		Scopes: []string{oidc.ScopeOpenID, "profile", "groups"},
	}
}

func (a *goApp) login(w http.ResponseWriter, r *http.Request) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.state, a.nonce, a.verifier = oauth2.GenerateVerifier(), oauth2.GenerateVerifier(), oauth2.GenerateVerifier()
	prompt := oauth2.SetAuthURLParam("prompt", r.FormValue("prompt"))
	target := a.config.AuthCodeURL(a.state, oidc.Nonce(a.nonce), oauth2.S256ChallengeOption(a.verifier), prompt)
	http.Redirect(w, r, target, http.StatusFound)
}

func (a *goApp) callback(w http.ResponseWriter, r *http.Request) (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if r.FormValue("state") != a.state || r.FormValue("error") != "" {
		return fmt.Errorf("%s, with the state %s", r.FormValue("error"), r.FormValue("state"))
	}
	if a.token, err = a.config.Exchange(a.ctx, r.FormValue("code"), oauth2.VerifierOption(a.verifier)); err != nil {
		return err
	}
	id, err := a.provider.Verifier(&oidc.Config{ClientID: "desk"}).Verify(a.ctx, a.token.Extra("id_token").(string))
	if err != nil {
		return err
	}
	if err := id.VerifyAccessToken(a.token.AccessToken); err != nil || id.Nonce != a.nonce {
		return fmt.Errorf("the nonce is %s, and at_hash gives %w", id.Nonce, err)
	}
	info, err := a.provider.UserInfo(a.ctx, oauth2.StaticTokenSource(a.token))
	if err != nil {
		return err
	}
	var claims struct {
		ID     string `json:"ssb_id"`
		Groups []string
	}
	if err := info.Claims(&claims); err != nil || info.Subject != id.Subject {
		return fmt.Errorf("userinfo is about %s: %w", info.Subject, err)
	}
	fmt.Fprintf(w, "The Go app greets %s %v", claims.ID, claims.Groups)
	return nil
}

func (a *goApp) refresh() (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	token, err := a.config.TokenSource(a.ctx, &oauth2.Token{RefreshToken: a.token.RefreshToken}).Token()
	if err == nil {
		a.token = token
	}
	return err
}

func TestSigningInToAppsByOpenIDConnect(t *testing.T) {
	settings := filepath.Join(t.TempDir(), "room.toml")
	must(t, os.WriteFile(settings, nil, 0o600))
	d, desk, port := startDaemon(t, "--config", settings, "--log-format", "json"), startGoApp(t), freePort(t)
	wikiURL := "http://" + loopback(port)
	wiki := d.newOIDCClient("wiki", "--name", "Our wiki", "--redirect-uris", wikiURL+"/oidc-callback",
		"--backchannel-logout-uri", wikiURL+"/oidc-callback?logout=backchannel")
	deskSettings := d.newOIDCClient("desk", "--name", "Help desk", "--public", "--role", "moderator",
		"--redirect-uris", desk.URL+"/callback", "--post-logout-redirect-uris", desk.URL+"/bye").Settings
	must(t, os.WriteFile(settings, []byte(wiki.Settings+deskSettings), 0o600))
	d.run("reload")
	startApache(t, d, port, wiki.Secret)
	desk.discover(d)

	alice, b := d.newMember("member"), newBrowserWithPasskeys(t)
	var member struct{ Username string }
	must(t, json.Unmarshal([]byte(d.run("members", "get", alice.ID, "--json")), &member))
	atTheWiki := fmt.Sprintf("The wiki shows /notes to %s, %[1]s@localhost.invalid", member.Username)
	atTheDesk := "The Go app greets " + alice.ID + " [member moderator]"
	waitUntilTheWikiAsksAgain := func() {
		t.Helper()
		roomtest.Eventually(t, "Apache has ended its session", func() bool {
			b.open(wikiURL + "/notes")
			return strings.HasPrefix(eval[string](b, "location.href"), d.URL)
		})
		b.waitFor("Sign in to Our wiki")
	}

	t.Log("Apache sends a stranger to the room, whose SSB app signs them in")
	b.open(wikiURL + "/notes")
	b.waitFor("Sign in to Our wiki")
	ask[bool](alice, "answerSignIn", b.appLink())
	b.waitFor(atTheWiki)

	t.Log("the second app needs a higher role, and then no new sign-in")
	b.open(desk.URL + "/login")
	b.waitFor("Only for moderators")
	b.inspect("oidc-role")
	b.press("Back to Help desk")
	b.waitFor("access_denied")
	d.run("members", "set-role", alice.ID, "moderator")
	b.open(desk.URL + "/login")
	b.waitFor(atTheDesk)
	must(t, desk.refresh())
	b.open(d.URL + "/admin/account")
	b.waitFor("Help desk")
	b.waitFor("Our wiki")
	b.inspect("oidc-account")

	t.Log("with a new key, an app asks for a new sign-in, and a link from the SSB app leads back to it")
	d.run("oidc", "rotate-key")
	b.open(desk.URL + "/login?prompt=login")
	b.waitFor("Sign in to Help desk")
	b.open(alice.signInURL())
	b.waitFor(atTheDesk)

	t.Log("signing out in the SSB app reaches both")
	ask[bool](alice, "signOut", d.ID)
	if err := desk.refresh(); err == nil || !strings.Contains(err.Error(), "invalid_grant") {
		t.Errorf("a refresh gave %v", err)
	}
	waitUntilTheWikiAsksAgain()

	t.Log("a form leads back too, although the room's forms may not leave it")
	b.open(d.run("login-link", alice.ID))
	b.press("Sign in")
	b.waitFor(atTheWiki)
	b.open(d.URL + "/oidc/logout?client_id=desk&state=s&post_logout_redirect_uri=" + url.QueryEscape(desk.URL+"/bye"))
	b.waitFor("Sign out of the room too?")
	b.press("Sign out")
	b.waitFor("The Go app at /bye?state=s")
	waitUntilTheWikiAsksAgain()

	t.Log("Apache's own logout signs out of the room")
	ask[bool](alice, "answerSignIn", b.appLink())
	b.waitFor(atTheWiki)
	b.open(d.URL + "/admin/account")
	b.press("Add a passkey")
	b.open(wikiURL + "/oidc-callback?logout=")
	b.waitFor("You are signed out")
	waitUntilTheWikiAsksAgain()

	t.Log("a passkey leads back too, and a ban by a command, in another process, reaches Apache")
	b.press("Sign in with a passkey")
	b.waitFor(atTheWiki)
	d.run("bans", "add", alice.ID)
	waitUntilTheWikiAsksAgain()

	for line := range strings.Lines(d.log.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("a library logs past the room's settings: %s", line)
		}
	}
}
