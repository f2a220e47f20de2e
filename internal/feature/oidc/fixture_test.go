package oidc_test

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/crypto"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var must = roomtest.Must

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler)) // package op logs there
	m.Run()
}

const (
	clientSecret = "a secret+with/signs=%"
	callback     = "https://app.example/callback"
	loggedOut    = "https://app.example/bye"

	// The pair from RFC 7636, appendix B.
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

// clients are the settings of a test's room. LOGOUT stands for the URL of its logoutListener.
const clients = `
[[oidc_client]]
id = "forge"
name = "Our <forge>"
secret_file = "secret"
redirect_uris = ["https://app.example/callback", "https://app.example/callback?tenant=a%20b"]
post_logout_redirect_uris = ["https://app.example/bye"]
backchannel_logout_uri = "LOGOUT"

[[oidc_client]]
id = "desk"
secret_file = "secret"
redirect_uris = ["https://app.example/callback", "http://127.0.0.1/callback"]
backchannel_logout_uri = "LOGOUT"
role = "moderator"
email_verified = true

[[oidc_client]]
id = "phone"
redirect_uris = ["https://app.example/callback"]

[[oidc_client]]
id = "my-desktop"
redirect_uris = ["http://127.0.0.1/callback", "http://[::1]", "http://localhost:8000/fixed"]
post_logout_redirect_uris = ["http://127.0.0.1/bye"]
`

// A room has the clients above. The subtests of a test share one, each with its own member.
type room struct {
	*roomtest.Room
	logouts *logoutListener
}

func startRoom(t *testing.T) *room {
	dir := t.TempDir()
	settings, logouts := filepath.Join(dir, "room.toml"), newLogoutListener(t)
	must(t, os.WriteFile(filepath.Join(dir, "secret"), []byte(clientSecret+"\r\n"), 0o600))
	must(t, os.WriteFile(settings, []byte(strings.ReplaceAll(clients, "LOGOUT", logouts.URL)), 0o600))
	return &room{roomtest.Start(t, "--config", settings), logouts}
}

// run runs a subtest, in which a new member is signed in to the room.
func (r *room) run(t *testing.T, name string, test func(*user)) {
	t.Run(name, func(t *testing.T) { test(r.newUser(t, name)) })
}

// A user is a member with a browser, and also plays the app that they sign in to.
type user struct {
	roomtest.Person
	t       *testing.T
	room    *room
	browser *roomtest.Browser
	app     *roomtest.Browser // for the app's own requests; it has no cookies
	client  string
}

func (r *room) newUser(t *testing.T, name string) *user {
	u := &user{Person: r.Add(name, store.RoleMember), t: t, room: r, client: "forge"}
	u.browser, u.app = u.newBrowser(), u.newBrowser()
	u.signInToRoom()
	return u
}

func (u *user) newBrowser() *roomtest.Browser {
	r := u.room
	return roomtest.NewBrowser(u.t, r.Certs.SelfSigned,
		func() string { return r.Site.URL }, func() string { return r.Listeners.HTTPS.Addr().String() })
}

// onAnotherDevice returns the same member with a session of its own.
func (u *user) onAnotherDevice() *user {
	other := *u
	other.browser = u.newBrowser()
	other.signInToRoom()
	return &other
}

// signInToRoom uses a one-time link, and returns the path that the room then moves on to.
func (u *user) signInToRoom() (next string) {
	u.t.Helper()
	token, err := u.room.Community.CreateLoginLink(u.t.Context(), roomtest.Operator, u.ID)
	must(u.t, err)
	return movesOnTo(u.browser.Post(u.room.Site.LinkURL(community.LoginLink, token)).Expect(http.StatusOK))
}

func movesOnTo(p roomtest.Page) string { return p.Find(`content="0; url=(.*?)"`) }

func (u *user) setRole(role store.Role) {
	u.t.Helper()
	must(u.t, u.room.Community.SetRole(u.t.Context(), roomtest.Operator, u.ID, role, true))
}

// values returns defaults with changes, whose names and values alternate. An empty value
// takes the name out.
func values(defaults url.Values, changes []string) url.Values {
	for i := 0; i < len(changes); i += 2 {
		defaults.Set(changes[i], changes[i+1])
	}
	maps.DeleteFunc(defaults, func(_ string, v []string) bool { return v[0] == "" })
	return defaults
}

func (u *user) query(changes ...string) string {
	return values(url.Values{
		"client_id": {u.client}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {"openid"},
		"state": {"st&ate ü"}, "nonce": {"n-1"},
	}, changes).Encode()
}

func (u *user) authorize(changes ...string) roomtest.Page {
	u.t.Helper()
	return u.browser.Get("/oidc/authorize?" + u.query(changes...))
}

// answer returns the parameters with which a page sends the browser back to the app.
func (u *user) answer(p roomtest.Page) url.Values {
	u.t.Helper()
	return u.parseAnswer(p.Expect(http.StatusFound).Header.Get("Location"))
}

func (u *user) parseAnswer(location string) url.Values {
	u.t.Helper()
	target, query, _ := strings.Cut(location, "?")
	answer, err := url.ParseQuery(query)
	must(u.t, err)
	u.want("the address", target, callback)
	u.want("state", answer.Get("state"), "st&ate ü")
	u.want("iss", answer.Get("iss"), u.room.Site.URL)
	return answer
}

func (u *user) code(p roomtest.Page) string {
	u.t.Helper()
	answer := u.answer(p)
	if !answer.Has("code") {
		u.t.Fatalf("no code in %v", answer)
	}
	return answer.Get("code")
}

func (u *user) wantError(p roomtest.Page, code string) {
	u.t.Helper()
	answer := u.answer(p)
	u.want("the error", answer.Get("error"), code)
	u.want("a code beside the error", answer.Has("code"), false)
}

// wantSignInPage follows a page to the room's sign-in page, which must name the app.
func (u *user) wantSignInPage(p roomtest.Page) {
	u.t.Helper()
	login := u.browser.Get(p.Expect(http.StatusSeeOther).Header.Get("Location"))
	login.Expect(http.StatusOK, "Our &lt;forge&gt;", `href="ssb:`)
}

// post sends a form as the client, with its secret by HTTP Basic.
func (u *user) post(path string, form url.Values) roomtest.Page {
	u.t.Helper()
	if u.client == "phone" {
		form.Set("client_id", u.client)
		return u.postWith(path, form)
	}
	return u.postWith(path, form, "Authorization", basic(u.client, url.QueryEscape(clientSecret)))
}

func (u *user) postWith(path string, form url.Values, headers ...string) roomtest.Page {
	u.t.Helper()
	headers = append(headers, "Content-Type", "application/x-www-form-urlencoded")
	return u.app.Send(http.MethodPost, path, form.Encode(), headers...)
}

func basic(name, password string) string {
	r := http.Request{Header: http.Header{}}
	r.SetBasicAuth(name, password)
	return r.Header.Get("Authorization")
}

func codeForm(code string, changes ...string) url.Values {
	return values(url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {callback}}, changes)
}

func (u *user) redeem(code string, changes ...string) roomtest.Page {
	u.t.Helper()
	return u.post("/oidc/token", codeForm(code, changes...))
}

func (u *user) refresh(t tokens, changes ...string) roomtest.Page {
	u.t.Helper()
	form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {t.Refresh}}
	return u.post("/oidc/token", values(form, changes))
}

func (u *user) userInfo(t tokens) roomtest.Page {
	u.t.Helper()
	return u.app.Get("/oidc/userinfo", "Authorization", "Bearer "+t.Access)
}

type tokens struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ID        string `json:"id_token"`
	Type      string `json:"token_type"`
	ExpiresIn int    `json:"expires_in"`
	Scope     string

	claims map[string]any // of the ID token
}

// tokens reads the answer of the token endpoint, and checks its ID token as an app must.
func (u *user) tokens(p roomtest.Page) (t tokens) {
	u.t.Helper()
	must(u.t, json.Unmarshal([]byte(p.Expect(http.StatusOK).Text), &t))
	u.want("Cache-Control", p.Header.Get("Cache-Control"), "no-store")
	u.want("token_type", t.Type, "Bearer")
	t.claims = u.verify(t.ID, "JWT")
	return t
}

// signIn runs the whole flow.
func (u *user) signIn(changes ...string) tokens {
	u.t.Helper()
	return u.tokens(u.redeem(u.code(u.authorize(changes...))))
}

func (u *user) keys() (keys jose.JSONWebKeySet) {
	u.t.Helper()
	must(u.t, json.Unmarshal([]byte(u.app.Get("/oidc/keys").Expect(http.StatusOK).Text), &keys))
	return keys
}

// verify returns the claims of a JWT that the room has signed for the client.
func (u *user) verify(jwt, typ string) (claims map[string]any) {
	u.t.Helper()
	signed, err := jose.ParseSignedCompact(jwt, []jose.SignatureAlgorithm{jose.RS256})
	must(u.t, err)
	payload, err := signed.Verify(u.keys()) // which picks the key by its kid
	must(u.t, err)
	must(u.t, json.Unmarshal(payload, &claims))
	u.want("typ", signed.Signatures[0].Header.ExtraHeaders[jose.HeaderType], typ)
	u.want("iss", claims["iss"], u.room.Site.URL)
	u.want("aud", strings.Trim(fmt.Sprint(claims["aud"]), "[]"), u.client)
	if now := float64(time.Now().Unix()); claims["iat"].(float64) > now || claims["exp"].(float64) <= now {
		u.t.Errorf("not valid now: %v", claims)
	}
	return claims
}

// signAsRoom makes an ID token with the key in the room's data directory.
func (u *user) signAsRoom(claims map[string]any) string {
	u.t.Helper()
	text, err := os.ReadFile(u.room.Dir.File("oidc.key"))
	must(u.t, err)
	block, _ := pem.Decode(text)
	key := u.keys().Keys[0]
	key.Key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	must(u.t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil)
	must(u.t, err)
	token, err := crypto.Sign(claims, signer)
	must(u.t, err)
	return token
}

func (u *user) want(what string, got, want any) {
	u.t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		u.t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (u *user) wantInvalidGrant(p roomtest.Page) {
	u.t.Helper()
	p.Expect(http.StatusBadRequest, `"error":"invalid_grant"`)
}

func (u *user) wantLive(t tokens) {
	u.t.Helper()
	u.want("sub", u.userInfo(t).Expect(http.StatusOK).JSON()["sub"], t.claims["sub"])
}

func (u *user) wantEnded(t tokens) {
	u.t.Helper()
	u.userInfo(t).Expect(http.StatusUnauthorized, `"error":"invalid_token"`)
	u.wantInvalidGrant(u.refresh(t))
}

func (u *user) wantLogged(parts ...string) {
	u.t.Helper()
	for line := range strings.Lines(u.room.Log.String()) {
		isMissing := func(part string) bool { return !strings.Contains(line, part) }
		if !slices.ContainsFunc(parts, isMissing) {
			return
		}
	}
	u.t.Errorf("no line of the log has %q:\n%s", parts, u.room.Log)
}

func (u *user) exec(query string, args ...any) {
	u.t.Helper()
	must(u.t, u.room.Dir.Store.Update(u.t.Context(), func(tx store.Tx) error { return tx.Exec(query, args...) }))
}

func (u *user) count(query string, args ...any) int {
	u.t.Helper()
	n, err := store.One(u.room.Dir.Store.View(u.t.Context()), store.Column[int], "SELECT count(*) FROM "+query, args...)
	must(u.t, err)
	return n
}

// age moves the member's grants into the past.
func (u *user) age(d time.Duration) {
	u.t.Helper()
	u.exec("UPDATE oidc_grants SET created = created - ?1, last_used = last_used - ?1 WHERE member = ?2",
		int(d.Seconds()), u.ID)
}

// ageSession moves the member's sign-ins to the room into the past.
func (u *user) ageSession(d time.Duration) {
	u.t.Helper()
	u.exec("UPDATE sessions SET created = created - ? WHERE member = ?", int(d.Seconds()), u.ID)
}

// A logoutListener stands in for the back-channel logout URL of an app.
type logoutListener struct {
	*httptest.Server

	mu     sync.Mutex
	status int
	bySID  map[string][]string // every token that has come
}

func newLogoutListener(t *testing.T) *logoutListener {
	l := &logoutListener{status: http.StatusOK, bySID: map[string][]string{}}
	l.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token := r.PostFormValue("logout_token")
		var claims struct{ SID string }
		if signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256}); err != nil {
			t.Errorf("%s %s is no logout: %v", r.Method, r.URL, err)
		} else if err := json.Unmarshal(signed.UnsafePayloadWithoutVerification(), &claims); err != nil {
			t.Error(err)
		}
		l.mu.Lock()
		defer l.mu.Unlock()
		l.bySID[claims.SID] = append(l.bySID[claims.SID], token)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(l.status)
	}))
	t.Cleanup(l.Close)
	return l
}

func (l *logoutListener) answerWith(status int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.status = status
}

func (l *logoutListener) received(t tokens) []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.bySID[t.claims["sid"].(string)]
}

// wantLogout waits for the logout token of a sign-in, and checks it as an app must.
func (u *user) wantLogout(t tokens) {
	u.t.Helper()
	roomtest.Eventually(u.t, "the app is told", func() bool { return len(u.room.logouts.received(t)) > 0 })
	claims := u.verify(u.room.logouts.received(t)[0], "logout+jwt")
	u.want("sub", claims["sub"], t.claims["sub"])
	u.want("events", claims["events"], "map[http://schemas.openid.net/event/backchannel-logout:map[]]")
	u.want("nonce", claims["nonce"], nil)
	u.want("a jti", claims["jti"] != nil, true)
}
