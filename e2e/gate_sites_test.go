package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
)

// echoed is a request as the upstream got it.
type echoed struct {
	URI      string
	Header   http.Header
	BodySize int64
}

func echoUpstream(w http.ResponseWriter, r *http.Request) {
	switch r.URL.Path {
	case "/socket":
		ws, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true}) // the gate checks Origin
		if err == nil {
			conn := websocket.NetConn(r.Context(), ws, websocket.MessageText)
			_, _ = io.Copy(conn, conn)
			conn.Close()
		}
	case "/events":
		w.Header().Set("Content-Type", "text/event-stream")
		fmt.Fprint(w, "event: hello\ndata: \n\n")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	case "/untyped":
		w.Header()["Content-Type"] = nil
		w.Header().Set("X-Content-Type-Options", "nosniff")
		fmt.Fprint(w, "<html><script>")
	case "/docs": // as nginx redirects to a directory
		name, _, _ := strings.Cut(r.Host, ":")
		port := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr).Port
		http.Redirect(w, r, fmt.Sprintf("http://%s:%d/docs/", name, port), http.StatusMovedPermanently)
	default:
		size, _ := io.Copy(io.Discard, r.Body) // the test sees what is missing
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Seen-Hosts", r.Host)
		w.Header()["X-Echo"] = r.Header["X-Echo"]
		_ = json.NewEncoder(w).Encode(echoed{r.RequestURI, r.Header, size})
	}
}

// A gateRoute is one way to reach a service: the room's own listener, or a shipped site.
type gateRoute struct {
	*testing.T
	host, innerPort string
	member, script  *roomtest.Browser // with a session, and without
	memberID        string
	username        string
	operatorsToken  string
	node            *lightningtest.Node
}

func (w gateRoute) echoed(page roomtest.Page) (e echoed) {
	w.Helper()
	must(w.T, json.Unmarshal([]byte(page.Expect(http.StatusOK).Text), &e))
	return e
}

func (w gateRoute) want(what string, got, want any) {
	w.Helper()
	if !reflect.DeepEqual(got, want) {
		w.Errorf("%s is %.200q, want %.200q", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

// overHTTP1 returns a browser with b's cookies that does not speak HTTP/2.
func overHTTP1(b *roomtest.Browser) *roomtest.Browser {
	transport := b.Transport.(*http.Transport).Clone()
	transport.Protocols, transport.TLSClientConfig.NextProtos = new(http.Protocols), nil
	transport.Protocols.SetHTTP1(true)
	transport.DisableKeepAlives = true
	other := *b
	other.Client = &http.Client{Transport: transport, Jar: b.Jar}
	return &other
}

// expectOnlyPaths sends targets that Go's URL parser takes as opaque. Caddy cannot
// rewrite those, so its forward_auth asks the room for that URL, and takes a 200 for a yes.
func expectOnlyPaths(t *testing.T, b *roomtest.Browser, origin string) {
	t.Helper()
	for _, target := range []string{"x:https://localhost/?page=private", "x:https://localhost/healthz"} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, origin, nil)
		must(t, err)
		req.URL.Opaque = target
		resp, err := overHTTP1(b).Do(req)
		must(t, err)
		resp.Body.Close()
		if resp.Header.Get("Seen-Hosts") != "" {
			t.Errorf("the target %s reached the upstream without credentials", target)
		}
	}
}

var largeCookie = "theme=" + strings.Repeat("c", 20_000)

// gateCases hold on every route. The first signs the member in at the service.
var gateCases = []struct {
	name string
	run  func(w gateRoute)
}{
	{"signing in with a long URL and large cookies", func(w gateRoute) {
		page := "/garden?q=" + strings.Repeat("u", 6000)
		target := page
		for range 3 {
			target = w.member.Get(target, "Accept", "text/html", "Cookie", largeCookie).
				Expect(http.StatusSeeOther).Header.Get("Location")
		}
		got := w.echoed(w.member.Get(target))
		w.want("the page", got.URI, page)
		w.want("the ID", got.Header["X-Ssb-Id"], []string{w.memberID})
		w.want("the role", got.Header["X-Ssb-Role"], []string{"member"})
		w.want("the username", got.Header["X-Remote-User"], []string{w.username})
		w.want("the cookie", got.Header["Cookie"], []string(nil))
	}},
	{"large headers in both directions", func(w gateRoute) {
		page, echo := "/a%2Fb//c;d?e=%zz;&"+strings.Repeat("u", 16_000), strings.Repeat("e", 16_000)
		response := w.member.Get(page, "Cookie", largeCookie, "X-Echo", echo)
		got := w.echoed(response)
		w.want("the URL", got.URI, page)
		w.want("the cookie", got.Header.Get("Cookie"), largeCookie)
		w.want("the response's header", response.Header.Get("X-Echo"), echo)
	}},
	{"uploads, with a length and in chunks", func(w gateRoute) {
		const size = 17 << 20
		for _, body := range []io.Reader{bytes.NewReader(make([]byte, size)), io.MultiReader(bytes.NewReader(make([]byte, size)))} {
			resp, err := w.member.Client.Post("https://"+w.host+"/upload", "application/octet-stream", body)
			must(w.T, err)
			var got echoed
			err = json.NewDecoder(resp.Body).Decode(&got)
			resp.Body.Close()
			if got.BodySize != size {
				w.Errorf("%s, %v: %d bytes arrived", resp.Status, err, got.BodySize)
			}
		}
	}},
	{"a WebSocket", func(w gateRoute) {
		dial := func(b *roomtest.Browser, origin string) (*websocket.Conn, error) {
			options := &websocket.DialOptions{HTTPClient: b.Client, HTTPHeader: http.Header{"Origin": {origin}}}
			ws, _, err := websocket.Dial(w.Context(), "https://"+w.host+"/socket", options)
			return ws, err
		}
		ws, err := dial(w.member, "https://"+w.host)
		must(w.T, err)
		defer func() { _ = ws.CloseNow() }()
		must(w.T, ws.Write(w.Context(), websocket.MessageText, []byte("ping")))
		_, echo, err := ws.Read(w.Context())
		must(w.T, err)
		w.want("the echo", string(echo), "ping")
		if _, err := dial(w.member, "https://other.localhost"); err == nil || !strings.Contains(err.Error(), "403") {
			w.Errorf("another origin's WebSocket: %v", err)
		}
	}},
	{"an event stream", func(w gateRoute) {
		name, _ := w.member.Events("/events").Next()
		w.want("the event", name, "hello")
	}},
	{"forged headers", func(w gateRoute) {
		var forged []string
		for _, name := range []string{
			"X-SSB-ID", "X-SSB-Role", "x_ssb_id", "X-Remote-User", "X_Remote_User", "Remote-User", "X-WEBAUTH-USER",
			"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-User", "Forwarded", "X-Real-IP", "X-Original-URL",
		} {
			forged = append(forged, name, "forged")
		}
		for who, page := range map[string]roomtest.Page{
			"a member":     w.member.Get("/", forged...),
			"the operator": w.script.Get("/", append(forged, "Authorization", "Bearer "+w.operatorsToken)...),
			"anyone":       w.script.Get("/hooks/a", forged...),
		} {
			h := w.echoed(page).Header
			hasIdentity := h["X-Ssb-Id"] != nil || h["X-Remote-User"] != nil
			if strings.Contains(page.Text, "forged") || hasIdentity != (who == "a member") {
				w.Errorf("for %s the upstream got %v", who, h)
			}
		}
		// A rare name may be refused in place of dropped.
		for _, name := range []string{"X.Remote.User", "X-SSB-Alias", "Remote-Groups", "X-Forwarded-Email"} {
			if page := w.member.Get("/", name, "forged"); strings.Contains(page.Text, "forged") {
				w.Errorf("the upstream got %s", page.Text)
			}
		}
	}},
	{"headers that only concern the connection", func(w gateRoute) {
		page := overHTTP1(w.member).Get("/", "Connection", "Upgrade, X-SSB-ID, X-Remote-User", "Upgrade", "h2c")
		h := w.echoed(page).Header
		if h.Get("X-SSB-ID") != w.memberID || h.Get("X-Remote-User") != w.username || h["Upgrade"] != nil {
			w.Errorf("the upstream got %v", h)
		}
	}},
	{"tokens stay with the room, and the app's own pass", func(w gateRoute) {
		password := "Basic " + base64.StdEncoding.EncodeToString([]byte("me:"+w.operatorsToken))
		challenge, err := l402.ParseChallenge(w.script.Get("/").Expect(http.StatusPaymentRequired).Header)
		must(w.T, err)
		preimage, err := w.node.Pay(challenge.Invoice)
		must(w.T, err)
		for _, ours := range []string{"Bearer " + w.operatorsToken, password, challenge.Authorization(preimage)} {
			w.want("what is left of "+ours[:5], w.echoed(w.script.Get("/", "Authorization", ours)).Header["Authorization"], []string(nil))
		}
		for _, own := range []string{"Bearer its-own", "Basic bWU6cHc="} {
			w.want("the app's own", w.echoed(w.member.Get("/", "Authorization", own)).Header["Authorization"], []string{own})
		}
		challenges := w.script.Send("PROPFIND", "/", "<propfind/>").Expect(http.StatusUnauthorized).Header["Www-Authenticate"]
		if !strings.Contains(fmt.Sprint(challenges), "Basic") {
			w.Errorf("a calendar is asked for %q", challenges)
		}
	}},
	{"public paths and preflights", func(w gateRoute) {
		w.want("the body's size", w.echoed(w.script.Send(http.MethodPost, "/hooks/a", "push")).BodySize, int64(4))
		w.script.Send(http.MethodOptions, "/", "", "Origin", "https://app.example", "Access-Control-Request-Method", "PUT").
			Expect(http.StatusOK)
		for _, path := range []string{"/hooks/../a", "/hooks/%2e%2e/a", "/hooks/..%2Fa", "/hooks%2Fa", "/a/../hooks/"} {
			w.script.Get(path).Expect(http.StatusPaymentRequired)
		}
		w.script.Get("/", "X-Forwarded-Uri", "/hooks/a").Expect(http.StatusPaymentRequired)
	}},
	{"a target that is not a path", func(w gateRoute) { expectOnlyPaths(w.T, w.script, "https://"+w.host) }},
	{"no type is guessed, and none is lost", func(w gateRoute) {
		w.want("the type", w.member.Get("/untyped").Expect(http.StatusOK).Header.Get("Content-Type"), "")
		w.want("the type", w.member.Get("/").Header["Content-Type"], []string{"application/json"})
	}},
	{"a redirect leads to the public origin", func(w gateRoute) {
		location, err := w.member.Get("/docs").Expect(http.StatusMovedPermanently).Location()
		must(w.T, err)
		name, _, _ := strings.Cut(w.host, ":")
		w.want("the target", location.Scheme+"://"+location.Hostname()+location.Path, "https://"+name+"/docs/")
		if location.Port() == w.innerPort {
			w.Errorf("%s has the upstream's port", location)
		}
	}},
}

func TestWhatPassesTheGatePassesEverySite(t *testing.T) {
	t.Parallel()
	upstream, node := httptest.NewServer(http.HandlerFunc(echoUpstream)), lightningtest.Start(t)
	t.Cleanup(upstream.Close)
	node.HideChannels() // for the longest challenge
	const keys = "role = 'member'\nprice_sat = 1\nuser_header = 'X-Remote-User'\npublic_paths = ['/hooks/']\ncors_preflight = true"
	flags := gateFlags(t, node, keys, "[[service]]", "name = 'app'", "host = 'app.localhost'", "upstream = '"+upstream.URL+"'", keys)
	d := startDaemon(t, append(flags, "--listen-proxy", "127.0.0.1:0")...)
	alice := roomtest.NewPerson("alice").ID.String()
	d.run("members", "add", alice)
	d.run("members", "set-username", alice, "alice")
	token := d.run("token", "create", "--allow", "services:wiki", "--allow", "services:app")
	_, innerPort, _ := strings.Cut(upstream.Listener.Addr().String(), ":")

	// Each client dials its own proxy, whatever port the URL has.
	run := func(t *testing.T, name, service, address string) {
		origin := strings.Replace(d.URL, "://", "://"+service+".", 1)
		newClient := func(t *testing.T) *roomtest.Browser {
			return roomtest.NewBrowser(t, d.certFile(), func() string { return origin }, func() string { return address })
		}
		t.Run(name, func(t *testing.T) {
			first := newClient(t)
			first.Post(d.run("login-link", alice)).Expect(http.StatusOK)
			for _, c := range gateCases {
				t.Run(c.name, func(t *testing.T) {
					member := newClient(t)
					member.Jar = first.Jar
					c.run(gateRoute{
						T: t, host: strings.TrimPrefix(origin, "https://"), innerPort: innerPort, member: member, script: newClient(t),
						memberID: alice, username: "alice", operatorsToken: token, node: node,
					})
				})
			}
		})
	}
	run(t, "the gate", "app", "127.0.0.1:"+d.httpsPort())
	for _, proxy := range []struct {
		start             func(localSites, *testing.T, ...string)
		room, forwardAuth string
	}{
		{localSites.startNginx, "nginx.conf", "nginx-service.conf"},
		{localSites.startCaddy, "Caddyfile", "Caddyfile-service"},
	} {
		t.Run("behind", func(t *testing.T) {
			keyFile := strings.TrimSuffix(d.certFile(), ".crt") + ".key"
			sites := localSites{freePort(t), d.proxyAddress(), upstream.Listener.Addr().String(), d.certFile(), keyFile}
			proxy.start(sites, t, proxy.room, proxy.forwardAuth)
			run(t, proxy.room, "app", loopback(sites.port))
			run(t, proxy.forwardAuth, "wiki", loopback(sites.port))
		})
	}
}
