package gate_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coder/websocket"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/sse"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

// A fixture is a room with a node, and services that share one upstream.
type fixture struct {
	*roomtest.Room
	t        testing.TB
	node     *lightningtest.Node
	upstream *httptest.Server
}

// start takes the keys of each service beside its name and host. Unless they name an
// upstream, the one named fronted has none, and that of nested has a path.
func start(t testing.TB, services map[string]string, flags ...string) *fixture {
	t.Helper()
	f := &fixture{t: t, node: lightningtest.Start(t), upstream: httptest.NewServer(http.HandlerFunc(upstream))}
	t.Cleanup(f.upstream.Close)
	f.Room = roomtest.Start(t, append(f.node.Flags(t, lightning.LND), append(flags, "--config", f.settings(services))...)...)
	return f
}

func (f *fixture) settings(services map[string]string) (path string) {
	path = filepath.Join(f.t.TempDir(), "room.toml")
	must(f.t, os.WriteFile(path, []byte(f.settingsText(services)), 0o600))
	return path
}

func (f *fixture) settingsText(services map[string]string) string {
	var text strings.Builder
	for name, keys := range services {
		fmt.Fprintf(&text, "[[service]]\nname = %q\nhost = '%[1]s.localhost'\n%s\n", name, strings.ReplaceAll(keys, "; ", "\n"))
		switch {
		case name == "fronted" || strings.Contains(keys, "upstream ="):
		case name == "nested":
			fmt.Fprintf(&text, "upstream = '%s/nest'\n", f.upstream.URL)
		default:
			fmt.Fprintf(&text, "upstream = %q\n", f.upstream.URL)
		}
	}
	return text.String()
}

// seen is a request as the upstream got it.
type seen struct {
	URI, Host, Body string
	Header          http.Header
}

func upstream(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.URL.Path == "/hello":
		_, _ = io.WriteString(w, "hello")
	case r.URL.Path == "/events":
		stream := sse.Open(w)
		defer stream.Close()
		_ = stream.Send("hello", "")
		<-r.Context().Done()
	case r.Header.Get("Upgrade") == "websocket":
		if ws, err := websocket.Accept(w, r, nil); err == nil {
			conn := websocket.NetConn(r.Context(), ws, websocket.MessageText)
			_, _ = io.Copy(conn, conn)
			conn.Close()
		}
	default:
		w.Header()["Set-Cookie"] = r.URL.Query()["set"]
		w.Header()["Location"] = r.URL.Query()["location"]
		body, _ := io.ReadAll(r.Body)
		_ = json.NewEncoder(w).Encode(seen{r.RequestURI, r.Host, string(body), r.Header})
	}
}

func (f *fixture) url(service, path string) string { return f.Site.URLOf(service+".localhost") + path }

func (f *fixture) seen(page roomtest.Page) (s seen) {
	f.t.Helper()
	must(f.t, json.Unmarshal([]byte(page.Expect(http.StatusOK).Text), &s))
	return s
}

// navigate follows redirects, as a browser does for a link.
func navigate(b *roomtest.Browser, url string) roomtest.Page {
	page := b.Get(url, "Accept", "text/html")
	for hops := 0; page.StatusCode == http.StatusSeeOther && hops < 10; hops++ {
		page = b.Get(page.Header.Get("Location"), "Accept", "text/html")
	}
	return page
}

// entered returns a browser that is signed in at the room and at a service.
func (f *fixture) entered(p roomtest.Person, service string) *roomtest.Browser {
	f.t.Helper()
	b := f.SignedIn(p)
	f.seen(navigate(b, f.url(service, "/")))
	return b
}

// pay returns the Authorization that answers the challenge on a page.
func (f *fixture) pay(page roomtest.Page) string {
	f.t.Helper()
	challenge, err := l402.ParseChallenge(page.Expect(http.StatusPaymentRequired).Header)
	must(f.t, err)
	preimage, err := f.node.Pay(challenge.Invoice)
	must(f.t, err)
	return challenge.Authorization(preimage)
}

func (f *fixture) buy(service string) string {
	f.t.Helper()
	return f.pay(f.Browser().Get(f.url(service, "/")))
}

// biscuit returns the Authorization for a new token.
func (f *fixture) biscuit(maker roomtest.Person, rights ...string) string {
	f.t.Helper()
	key, err := apitoken.LoadKey(f.Dir)
	must(f.t, err)
	_, text, err := apitoken.Create(f.t.Context(), f.Community, community.As(maker.ID, "test"), key,
		apitoken.Request{Rights: rights})
	must(f.t, err)
	return "Bearer " + text
}

// dial opens a WebSocket at a service's root, where the room has its own.
func (f *fixture) dial(b *roomtest.Browser, service string, header http.Header) (*websocket.Conn, error) {
	ws, _, err := websocket.Dial(f.t.Context(), f.url(service, "/"),
		&websocket.DialOptions{HTTPClient: b.Client, HTTPHeader: header})
	if err == nil {
		f.t.Cleanup(func() { _ = ws.CloseNow() })
	}
	return ws, err
}

// openStreams opens a WebSocket and an event stream, and returns a function that
// waits until the room has ended both.
func (f *fixture) openStreams(b *roomtest.Browser, service string, header http.Header) (waitForEnd func()) {
	t := f.t
	t.Helper()
	ws, err := f.dial(b, service, header)
	must(t, err)
	must(t, ws.Write(t.Context(), websocket.MessageText, []byte("ping")))
	if _, echo, err := ws.Read(t.Context()); err != nil || string(echo) != "ping" {
		t.Fatalf("the WebSocket answered %q, %v", echo, err)
	}
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, f.url(service, "/events"), nil)
	must(t, err)
	req.Header = header
	untimed := http.Client{Transport: b.Transport, Jar: b.Jar}
	events, err := untimed.Do(req)
	must(t, err)
	if _, err := events.Body.Read(make([]byte, 1)); err != nil || events.StatusCode != http.StatusOK {
		t.Fatalf("the event stream answered %s, %v", events.Status, err)
	}

	ended := make(chan error, 2)
	go func() { _, _, err := ws.Read(t.Context()); ended <- err }()
	go func() { _, err := io.Copy(io.Discard, events.Body); ended <- err }()
	return func() {
		t.Helper()
		roomtest.Eventually(t, "both streams have ended", func() bool { return len(ended) == 2 })
	}
}
