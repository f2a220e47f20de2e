// Command example is a whole small site that lets anyone sign in with SSB. It
// takes connections from apps on one port, and serves HTTPS on another:
//
//	go run ./httpauth/example -host site.example -cert cert.pem -key key.pem
//
// A real site would also keep its key and its sessions on disk, let sessions
// expire, and limit what one visitor can make it hold.
package main

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"flag"
	"fmt"
	"html/template"
	"log"
	"maps"
	"net"
	"net/http"
	"sync"
	"time"

	"roomsrv/httpauth"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
	"roomsrv/sse"
)

const (
	sessionCookie = "__Host-session"
	browserCookie = "__Host-browser" // ties a challenge to the browser that asked for it
)

type site struct {
	key     ed25519.PrivateKey
	address string // where apps connect
	auth    *httpauth.Server

	mu       sync.Mutex
	apps     map[*muxrpc.Conn]ssb.ID
	sessions map[string]ssb.ID // by their cookie
}

func main() {
	host := flag.String("host", "localhost", "the site's domain")
	listenSSB := flag.String("listen-ssb", ":8008", "where to listen for apps")
	listenHTTPS := flag.String("listen-https", ":443", "where to listen for browsers")
	certFile := flag.String("cert", "cert.pem", "the TLS certificate")
	keyFile := flag.String("key", "key.pem", "its private key")
	flag.Parse()

	apps, err := net.Listen("tcp", *listenSSB)
	if err != nil {
		log.Fatal(err)
	}
	browsers, err := net.Listen("tcp", *listenHTTPS)
	if err != nil {
		log.Fatal(err)
	}
	s := newSite(*host, apps.Addr().(*net.TCPAddr).Port)
	fmt.Printf("https://%s:%d\n", *host, browsers.Addr().(*net.TCPAddr).Port)

	go func() { log.Fatal(s.acceptApps(apps)) }()
	server := &http.Server{Handler: s.handler(), ReadHeaderTimeout: 10 * time.Second}
	log.Fatal(server.ServeTLS(browsers, *certFile, *keyFile))
}

func newSite(host string, ssbPort int) *site {
	public, key, _ := ed25519.GenerateKey(nil) // never fails
	s := &site{
		key:      key,
		address:  fmt.Sprintf("net:%s:%d~shs:%s", host, ssbPort, base64.StdEncoding.EncodeToString(public)),
		apps:     map[*muxrpc.Conn]ssb.ID{},
		sessions: map[string]ssb.ID{},
	}
	s.auth = httpauth.NewServer(httpauth.Config{
		ID:      ssb.IDOf(key),
		Admit:   func(context.Context, ssb.ID) error { return nil }, // look the key up here, to admit only members
		SignOut: s.endSessions,
	})
	return s
}

func (s *site) acceptApps(listener net.Listener) error {
	handshakes := secretstream.NewServer(secretstream.MainNetwork(), s.key)
	for {
		socket, err := listener.Accept()
		if err != nil {
			return err
		}
		go func() {
			defer socket.Close()
			timeout := time.AfterFunc(10*time.Second, func() { socket.Close() })
			secure, err := handshakes.Handshake(socket, nil)
			timeout.Stop()
			if err == nil {
				s.serveApp(secure)
			}
		}()
	}
}

func (s *site) serveApp(secure *secretstream.Conn) {
	cid := ssb.ID(secure.Peer())
	methods := s.auth.Methods(func(*muxrpc.Request) (ssb.ID, error) { return cid, nil })
	conn := muxrpc.NewConn(secure, &muxrpc.Config{Methods: methods})

	s.mu.Lock()
	s.apps[conn] = cid
	s.mu.Unlock()
	_ = conn.Serve() // however it ends, the app is gone
	s.mu.Lock()
	delete(s.apps, conn)
	s.mu.Unlock()
}

func (s *site) connsOf(cid ssb.ID) []*muxrpc.Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	var conns []*muxrpc.Conn
	for conn, id := range s.apps {
		if id == cid {
			conns = append(conns, conn)
		}
	}
	return conns
}

func (s *site) handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.showHome)
	mux.HandleFunc("GET /login", s.showLogin)
	mux.HandleFunc("POST /login", s.askApp)
	mux.HandleFunc("GET /login/events", s.waitForApp)
	mux.HandleFunc("GET /login/finish", s.finishLogin)
	mux.HandleFunc("POST /logout", s.logOut)
	return http.NewCrossOriginProtection().Handler(mux)
}

func (s *site) showHome(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	id, ok := s.sessions[cookie(r, sessionCookie)]
	s.mu.Unlock()
	if !ok {
		render(w, http.StatusUnauthorized, "signed-out", nil)
		return
	}
	render(w, http.StatusOK, "signed-in", id)
}

func (s *site) showLogin(w http.ResponseWriter, r *http.Request) {
	switch {
	case !r.URL.Query().Has("ssb-http-auth"):
		s.showChallenge(w, r)
	case r.Header.Get("Sec-Fetch-Site") == "none":
		s.askApp(w, r)
	default:
		// Login CSRF: a page may have sent the visitor to its author's own link.
		render(w, http.StatusOK, "confirm", r.FormValue("cid"))
	}
}

// showChallenge, waitForApp and finishLogin are the flow that the server starts.
func (s *site) showChallenge(w http.ResponseWriter, r *http.Request) {
	browser := cookie(r, browserCookie)
	if browser == "" {
		browser = rand.Text()
		setCookie(w, browserCookie, browser)
	}
	visitor, _, _ := net.SplitHostPort(r.RemoteAddr)
	sc := s.auth.Begin(httpauth.Attempt{Browser: browser, Visitor: visitor})
	uri := httpauth.URI{Server: ssb.IDOf(s.key), Challenge: sc, Address: s.address}
	render(w, http.StatusOK, "challenge", map[string]any{"Link": template.URL(uri.String()), "Challenge": sc})
}

func (s *site) waitForApp(w http.ResponseWriter, r *http.Request) {
	sc, secrets := r.FormValue("sc"), []string{cookie(r, browserCookie)}
	if err := s.auth.Check(sc, secrets); err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
		return
	}
	stream := sse.Open(w)
	defer stream.Close()
	if s.auth.Wait(r.Context(), sc, secrets) == nil {
		_ = stream.Send("redirect", "/login/finish?"+r.URL.RawQuery) // a browser that missed it asks again
	}
}

func (s *site) finishLogin(w http.ResponseWriter, r *http.Request) {
	err := s.auth.Collect(r.FormValue("sc"), []string{cookie(r, browserCookie)}, s.startSession(w))
	if err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
	}
}

// askApp is the flow that the app starts.
func (s *site) askApp(w http.ResponseWriter, r *http.Request) {
	cid, err := ssb.ParseID(r.FormValue("cid"))
	if err == nil {
		err = s.auth.Request(r.Context(), s.connsOf(cid), cid, r.FormValue("cc"), s.startSession(w))
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusForbidden)
	}
}

// startSession returns the function with which both flows end.
func (s *site) startSession(w http.ResponseWriter) func(httpauth.Grant) error {
	return func(grant httpauth.Grant) error {
		token := rand.Text()
		s.mu.Lock()
		s.sessions[token] = grant.ID
		s.mu.Unlock()
		setCookie(w, sessionCookie, token)
		render(w, http.StatusOK, "signed-in", grant.ID)
		return nil
	}
}

func (s *site) logOut(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	delete(s.sessions, cookie(r, sessionCookie))
	s.mu.Unlock()
	render(w, http.StatusOK, "signed-out", nil)
}

// endSessions is called when an app signs out.
func (s *site) endSessions(_ context.Context, cid ssb.ID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.sessions, func(_ string, id ssb.ID) bool { return id == cid })
	return nil
}

func cookie(r *http.Request, name string) string {
	c, err := r.Cookie(name)
	if err != nil {
		return ""
	}
	return c.Value
}

func setCookie(w http.ResponseWriter, name, value string) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

var pages = template.Must(template.New("").Parse(`
{{define "signed-out"}}<!doctype html><a href="/login">Sign in with SSB</a>{{end}}

{{define "signed-in"}}<!doctype html>
<form method="post" action="/logout">You are {{.}}. <button>Sign out</button></form>{{end}}

{{define "confirm"}}<!doctype html>
<form method="post">Is {{.}} your own ID? <button>Sign in</button></form>{{end}}

{{define "challenge"}}<!doctype html>
<a href="{{.Link}}">Open your SSB app</a>
<script>
const events = new EventSource("/login/events?sc=" + encodeURIComponent({{.Challenge}}));
events.addEventListener("redirect", (event) => {
  events.close();
  location.replace(event.data);
});
</script>{{end}}`))

func render(w http.ResponseWriter, status int, page string, data any) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Frame-Options", "DENY") // or another site could get the visitor to press "Sign in"
	w.WriteHeader(status)
	if err := pages.ExecuteTemplate(w, page, data); err != nil {
		log.Print(err)
	}
}
