package gate_test

import (
	"encoding/base64"
	"encoding/pem"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func (f *fixture) username(p roomtest.Person) string {
	person, err := f.Community.PersonOf(f.t.Context(), p.ID)
	must(f.t, err)
	return person.Username
}

// asPassword turns a Bearer line into a Basic one.
func asPassword(bearer string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte("me:"+strings.TrimPrefix(bearer, "Bearer ")))
}

func TestOnlyTheRoomSetsTheUserHeader(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{
		"wiki": "role = 'member'; price_sat = 1; user_header = 'x-wiki-user'; public_paths = ['/feed']",
		"blog": "role = 'member'",
	})
	alice := f.Add("alice", store.RoleMember)
	member, guest, name := f.entered(alice, "wiki"), f.Browser(), f.username(alice)
	token := f.biscuit(alice, "services:wiki", "services:blog")
	var forged []string
	for _, header := range []string{
		"X-Wiki-User", "x_wiki_user", "X.Wiki.User", "X-Remote-User", "Remote-User", "REMOTE_USER", "Remote-Groups", "X-WEBAUTH-USER",
	} {
		forged = append(forged, header, "forged")
	}

	for _, c := range []struct {
		who                 string
		b                   *roomtest.Browser
		url, auth, wantUser string
	}{
		{"a session", member, f.url("wiki", "/"), "", name},
		{"a Biscuit", guest, f.url("wiki", "/"), token, name},
		{"a paid token", guest, f.url("wiki", "/"), f.buy("wiki"), ""},
		{"anyone on a public path", guest, f.url("wiki", "/feed"), "", ""},
		{"a Biscuit at another service of the same upstream", guest, f.url("blog", "/"), token, ""},
	} {
		page := c.b.Get(c.url, append(forged, "Authorization", c.auth)...)
		if got := f.seen(page).Header.Get("X-Wiki-User"); got != c.wantUser || strings.Contains(page.Text, "forged") {
			t.Errorf("for %s the upstream got %s", c.who, page.Text)
		}
	}

	waitForEnd := f.openStreams(member, "wiki", http.Header{})
	must(t, f.Community.SetUsername(t.Context(), operator, alice.ID, "ada"))
	waitForEnd()
	for _, page := range []roomtest.Page{member.Get(f.url("wiki", "/")), guest.Get(f.url("wiki", "/"), "Authorization", token)} {
		if got := f.seen(page).Header.Get("X-Wiki-User"); got != "ada" {
			t.Errorf("after a change of username, the upstream got %s", got)
		}
	}
}

func TestATokenAsThePassword(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "both": "role = 'member'; price_sat = 1"})
	alice, b, wiki := f.Add("alice", store.RoleMember), f.Browser(), f.url("wiki", "/")
	token := f.biscuit(alice, "services:wiki")
	password := asPassword(token)

	got := f.seen(b.Get(wiki, "Authorization", password, "Authorization", "Bearer its-own")).Header
	if got.Get("X-SSB-ID") != alice.ID.String() || !slices.Equal(got["Authorization"], []string{"Bearer its-own"}) {
		t.Errorf("the upstream got %v", got)
	}
	member := f.entered(alice, "wiki")
	for _, own := range []string{asPassword("short"), asPassword(strings.Repeat("long", 100))} {
		b.Get(wiki, "Authorization", own).Expect(http.StatusUnauthorized)
		for _, page := range []roomtest.Page{
			member.Get(wiki, "Authorization", own), b.Get(wiki, "Authorization", own, "Authorization", token),
		} {
			if got := f.seen(page).Header["Authorization"]; !slices.Equal(got, []string{own}) {
				t.Errorf("the upstream's own password became %q", got)
			}
		}
	}
	b.Get(wiki, "Authorization", asPassword("short"), "Accept", "text/html").Expect(http.StatusSeeOther)
	b.Get(wiki, "Authorization", password, "Authorization", token).Expect(http.StatusBadRequest)
	b.Get(f.url("both", "/"), "Authorization", password).Expect(http.StatusForbidden, "services:both")
	b.Send(http.MethodPost, wiki, "", "Authorization", password, "Sec-Fetch-Site", "cross-site").
		Expect(http.StatusForbidden, "another site")

	for _, c := range []struct {
		client, method, service string
		headers                 []string
		wantBasic               bool
	}{
		{"curl", "GET", "wiki", nil, true},
		{"git, where others pay", "GET", "both", []string{"User-Agent", "git/2.39.5"}, true},
		{"a calendar, where others pay", "PROPFIND", "both", nil, true},
		{"Thunderbird", "PROPFIND", "wiki", []string{"User-Agent", "Gecko/20100101 Thunderbird/128.0", "Sec-Fetch-Mode", "no-cors"}, true},
		{"a form", "POST", "wiki", []string{"Accept", "text/html"}, false},
		{"a page's script", "PROPFIND", "wiki", []string{"Sec-Fetch-Mode", "cors"}, false},
		{"a page's WebSocket", "GET", "wiki", []string{"Origin", f.url("wiki", "")}, false},
		{"an old Safari's image", "GET", "wiki", []string{"User-Agent", "Mozilla/5.0 AppleWebKit/605.1.15"}, false},
	} {
		challenges := b.Send(c.method, f.url(c.service, "/"), "", c.headers...).
			Expect(http.StatusUnauthorized).Header["Www-Authenticate"]
		if slices.Contains(challenges, `Basic realm="`+c.service+`"`) != c.wantBasic {
			t.Errorf("%s is asked for %q", c.client, challenges)
		}
	}

	waitForEnd := f.openStreams(b, "wiki", authorizedBy(password))
	must(t, apitoken.Revoke(t.Context(), f.Community, operator, 1))
	b.Get(wiki, "Authorization", password).Expect(http.StatusUnauthorized, "revoked")
	waitForEnd()
}

func TestPublicPaths(t *testing.T) {
	t.Parallel()
	const keys = "role = 'member'; public_paths = ['/hooks/', '/feed.xml', '/über/']"
	f := start(t, map[string]string{"wiki": keys, "fronted": keys, "api": "price_sat = 1; token_uses = 1; public_paths = ['/free']"})
	alice, b := f.Add("alice", store.RoleMember), f.Browser()
	askAbout := func(target string) roomtest.Page {
		return b.Get(f.url("fronted", "/.roomsrv/auth/fronted"), "X-Forwarded-Method", "GET", "X-Forwarded-Uri", target)
	}
	expect := func(target string, status int) {
		t.Helper()
		b.Get(f.url("wiki", target)).Expect(status)
		askAbout(target).Expect(status)
	}
	for _, target := range []string{"/hooks/", "/hooks/a/b.c?d=/../", "/hooks/a%20b%2Fc", "/feed.xml", "/%C3%BCber/a"} {
		expect(target, http.StatusOK)
	}
	for _, target := range []string{
		"/", "/hooks", "/hooksa", "/HOOKS/", "/a?/hooks/", "//hooks/", "/a/../hooks/", "/hooks%2Fa", "/%68ooks/",
		"/hooks/..", "/hooks/../a", "/hooks/%2e%2E/a", "/hooks/..%2Fa", "/hooks/%252e%252e/a", "/hooks/..;/a", "/hooks/..%5Ca",
		"/hooks//../a", "/hooks/.%09./a", "/hooks/..%00/a", "/hooks/..%20/a", "/hooks/..%3F", "/hooks/%C0%AE%C0%AE/a",
		"/hooks/%EF%BC%8E%EF%BC%8E/a", "/feed.xml/../a", "/feed.xml;/../a",
	} {
		expect(target, http.StatusUnauthorized)
	}
	for target, status := range map[string]int{
		"https://fronted.localhost/hooks/": http.StatusOK,
		"https://other.localhost/hooks/":   http.StatusBadRequest,
		"private:/hooks/":                  http.StatusBadRequest,
	} {
		askAbout(target).Expect(status)
	}

	member, hook := f.entered(alice, "wiki"), f.url("wiki", "/hooks/a")
	for _, c := range []struct {
		who              string
		page             roomtest.Page
		wantID, wantAuth string
	}{
		{"a member", member.Get(hook), alice.ID.String(), ""},
		{"another site's form", member.Send(http.MethodPost, hook, "", "Sec-Fetch-Site", "same-site"), "", ""},
		{"a webhook's secret", b.Get(hook, "Authorization", "Bearer its-own"), "", "Bearer its-own"},
		{"a Biscuit for something else", b.Get(hook, "Authorization", f.biscuit(alice, "read:room")), "", ""},
	} {
		got := f.seen(c.page).Header
		if got.Get("X-SSB-ID") != c.wantID || got.Get("Authorization") != c.wantAuth || got["Cookie"] != nil {
			t.Errorf("for %s the upstream got %v", c.who, got)
		}
	}

	paid := f.buy("api")
	if got := f.seen(b.Get(f.url("api", "/free"), "Authorization", paid)).Header; got["Authorization"] != nil {
		t.Errorf("the upstream got %v", got)
	}
	f.seen(b.Get(f.url("api", "/"), "Authorization", paid)) // its one use is left
}

func TestKindsOfUpstream(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	must(t, err)
	onSocket := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(upstream)}}
	onSocket.Start()
	t.Cleanup(onSocket.Close)
	withTLS := httptest.NewTLSServer(http.HandlerFunc(upstream))
	t.Cleanup(withTLS.Close)
	own := filepath.Join(t.TempDir(), "upstream.crt")
	must(t, os.WriteFile(own, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: withTLS.Certificate().Raw}), 0o600))
	another := roomtest.Start(t).Certs.SelfSigned

	unnamed := strings.Replace(withTLS.URL, "127.0.0.1", "localhost", 1) // which its certificate does not name
	f := start(t, map[string]string{
		"socket":  "role = 'member'; upstream = 'unix:" + socket + "'",
		"own":     "role = 'member'; upstream = '" + unnamed + "'; upstream_tls_cert = '" + own + "'",
		"another": "role = 'member'; upstream = '" + withTLS.URL + "'; upstream_tls_cert = '" + another + "'",
		"system":  "role = 'member'; upstream = '" + withTLS.URL + "'",
	})
	b := f.Browser()
	token := f.biscuit(f.Add("alice", store.RoleMember), "services:socket", "services:own", "services:another", "services:system")
	for _, service := range []string{"socket", "own"} {
		got := f.seen(b.Get(f.url(service, "/a?b"), "Authorization", token))
		if got.URI != "/a?b" || "https://"+got.Host != f.url(service, "") {
			t.Errorf("%s got %+v", service, got)
		}
		f.openStreams(b, service, authorizedBy(token))
	}
	for _, service := range []string{"another", "system"} {
		b.Get(f.url(service, "/"), "Authorization", token).Expect(http.StatusBadGateway)
	}
	if !strings.Contains(f.Log.String(), "does not fit upstream_tls_cert") {
		t.Errorf("the log does not name the cause:\n%s", f.Log)
	}
}

func TestRedirectsLeadToThePublicOrigin(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "nested": "role = 'member'"})
	b, token := f.Browser(), f.biscuit(f.Add("alice", store.RoleMember), "services:wiki", "services:nested")
	innerPort := f.upstream.URL[strings.LastIndexByte(f.upstream.URL, ':'):]
	const unchanged = ""
	for _, c := range []struct{ service, location, want string }{
		{"wiki", "http://wiki.localhost" + innerPort + "/docs/?a=%7c|#b", "/docs/?a=%7c|#b"},
		{"wiki", "http://WIKI.localhost/docs/", "/docs/"},
		{"wiki", f.upstream.URL + "//docs", "//docs"},
		{"nested", f.upstream.URL + "/nest/docs/", "/docs/"},
		{"nested", f.url("nested", "/nest/docs/"), unchanged},
		{"wiki", "/login?next=http://wiki.localhost/", unchanged},
		{"wiki", "https://wiki.localhost:1/", unchanged},
		{"wiki", "http://127.0.0.1:1/callback", unchanged},
		{"wiki", "http://wiki.localhost.example/", unchanged},
		{"wiki", "http://wiki.localhost@other.example/", unchanged},
	} {
		want := c.location
		if c.want != unchanged {
			want = f.url(c.service, c.want)
		}
		page := b.Get(f.url(c.service, "/?location="+url.QueryEscape(c.location)), "Authorization", token)
		if got := page.Header.Get("Location"); got != want {
			t.Errorf("%s became %s, want %s", c.location, got, want)
		}
	}
}

func TestCORS(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{
		"wiki": "role = 'member'", "open": "role = 'member'; cors_preflight = true", "api": "price_sat = 1", "fronted": "price_sat = 1",
	})
	b := f.Browser()
	origin := []string{"Origin", "https://app.example"}
	preflight := append(slices.Clone(origin), "Access-Control-Request-Method", "PUT", "Access-Control-Request-Headers", "x-note")
	wantHeader := func(page roomtest.Page, name, want string) {
		t.Helper()
		if got := strings.Join(page.Header["Access-Control-"+name], ", "); got != want {
			t.Errorf("%s %s: Access-Control-%s is %q, want %q", page.Request.Method, page.Request.URL, name, got, want)
		}
	}

	wantHeader(b.Send(http.MethodOptions, f.url("wiki", "/"), "", preflight...).Expect(http.StatusUnauthorized, "cors_preflight"),
		"Allow-Origin", "")
	passed := b.Send(http.MethodOptions, f.url("open", "/?set=from%3Dupstream"), "", preflight...).Expect(http.StatusOK)
	if passed.Header.Get("Set-Cookie") != "from=upstream" || passed.Text != "" {
		t.Errorf("want the upstream's header without its page, got %v and %q", passed.Header, passed.Text)
	}
	b.Send(http.MethodOptions, f.url("open", "/"), "", append(preflight, "Sec-WebSocket-Key", "a")...).
		Expect(http.StatusUnauthorized)
	b.Send(http.MethodOptions, f.url("open", "/"), "", origin...).Expect(http.StatusUnauthorized)
	b.Send(http.MethodOptions, f.url("open", "/"), "a body", preflight...).Expect(http.StatusUnauthorized)
	wantHeader(b.Get(f.url("open", "/"), preflight...).Expect(http.StatusUnauthorized), "Allow-Origin", "*")

	page := b.Send(http.MethodOptions, f.url("api", "/"), "", preflight...).Expect(http.StatusNoContent)
	wantHeader(page, "Allow-Origin", "*")
	wantHeader(page, "Allow-Methods", "PUT")
	wantHeader(page, "Allow-Headers", "Authorization, x-note")
	b.Get(f.url("fronted", "/.roomsrv/auth/fronted"), append(preflight, "X-Forwarded-Method", "OPTIONS", "X-Forwarded-Uri", "/")...).
		Expect(http.StatusUnauthorized, "cors_preflight")
	if n := f.node.Issued(); n != 0 {
		t.Errorf("preflights made %d invoices", n)
	}
	challenge := b.Get(f.url("api", "/"), origin...)
	wantHeader(challenge, "Allow-Origin", "*")
	wantHeader(challenge, "Expose-Headers", "WWW-Authenticate")
	wantHeader(b.Get(f.url("api", "/"), append(origin, "Authorization", f.pay(challenge))...).Expect(http.StatusOK),
		"Allow-Origin", "*")
}
