package roomtest

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

// A Browser keeps cookies and follows no redirect. Whatever host a URL names, it
// reaches the room.
type Browser struct {
	*http.Client
	t    testing.TB
	base func() string
}

// NewBrowser returns one for the site at base, that trusts the certificates in a
// file and always dials address.
func NewBrowser(t testing.TB, certFile string, base, address func() string) *Browser {
	t.Helper()
	pem, err := os.ReadFile(certFile)
	Must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pem)
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true,
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, address())
		},
	}
	t.Cleanup(transport.CloseIdleConnections)
	jar, _ := cookiejar.New(nil) // never fails
	return &Browser{t: t, base: base, Client: &http.Client{
		Transport: transport, Jar: jar, Timeout: Patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Browser returns one that has no cookies.
func (r *Room) Browser() *Browser {
	return NewBrowser(r.t, r.Certs.SelfSigned, func() string { return r.Site.URL }, func() string { return r.Listeners.HTTPS.Addr().String() })
}

// SignedIn returns a browser with a session of the member p.
func (r *Room) SignedIn(p Person) *Browser {
	r.t.Helper()
	token, err := r.Community.CreateLoginLink(r.t.Context(), Operator, p.ID)
	Must(r.t, err)
	b := r.Browser()
	b.Post(r.Site.LinkURL(community.LoginLink, token)).Expect(http.StatusOK)
	return b
}

// A Page is a whole answer.
type Page struct {
	*http.Response
	Text string
	t    testing.TB
}

func (b *Browser) open(method, target string, body io.Reader, headers []string) *http.Response {
	b.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = b.base() + target
	}
	req, err := http.NewRequestWithContext(b.t.Context(), method, target, body)
	Must(b.t, err)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	resp, err := b.Do(req)
	Must(b.t, err)
	return resp
}

// Send makes a request to a path or a URL. Names and values alternate in headers.
func (b *Browser) Send(method, target, body string, headers ...string) Page {
	b.t.Helper()
	resp := b.open(method, target, strings.NewReader(body), headers)
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	Must(b.t, err)
	return Page{resp, string(text), b.t}
}

// Get opens a path or a URL.
func (b *Browser) Get(target string, headers ...string) Page {
	b.t.Helper()
	return b.Send(http.MethodGet, target, "", headers...)
}

// Post sends a form, whose names and values alternate in fields.
func (b *Browser) Post(target string, fields ...string) Page {
	b.t.Helper()
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return b.Send(http.MethodPost, target, form.Encode(), "Content-Type", "application/x-www-form-urlencoded")
}

// Expect wants this status, and each of the texts in the page.
func (p Page) Expect(status int, texts ...string) Page {
	p.t.Helper()
	for _, text := range append(texts, "") {
		if p.StatusCode != status || !strings.Contains(p.Text, text) {
			_, main, _ := strings.Cut(p.Text, "<main")
			p.t.Fatalf("%s %s: want %d with %q, got %d:\n%.1500s", p.Request.Method, p.Request.URL, status, text, p.StatusCode, cmp.Or(main, p.Text))
		}
	}
	return p
}

// Find returns what the first group of a regular expression matches, unescaped.
func (p Page) Find(pattern string) string {
	p.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.Text)
	if match == nil {
		p.t.Fatalf("%s: no %s in\n%s", p.Request.URL, pattern, p.Text)
	}
	return html.UnescapeString(match[1])
}

// JSON returns the page as a JSON object.
func (p Page) JSON() (object map[string]any) {
	p.t.Helper()
	Must(p.t, json.Unmarshal([]byte(p.Text), &object))
	return object
}

// Events is an open stream of server-sent events.
type Events struct {
	io.Closer
	lines *bufio.Scanner
	t     testing.TB
}

// Events opens a stream, which must be there.
func (b *Browser) Events(target string) Events {
	b.t.Helper()
	resp := b.open(http.MethodGet, target, nil, nil)
	b.t.Cleanup(func() { resp.Body.Close() })
	if resp.Header.Get("Content-Type") != "text/event-stream" {
		b.t.Fatalf("%s: %s, and no event stream", target, resp.Status)
	}
	return Events{resp.Body, bufio.NewScanner(resp.Body), b.t}
}

// Next waits for an event.
func (e Events) Next() (name, data string) {
	e.t.Helper()
	var lines []string
	for e.lines.Scan() {
		switch field, value, _ := strings.Cut(e.lines.Text(), ": "); {
		case field == "event":
			name = value
		case field == "data":
			lines = append(lines, value)
		case e.lines.Text() == "" && name != "":
			return name, strings.Join(lines, "\n")
		}
	}
	e.t.Fatalf("the event stream ended: %v", e.lines.Err())
	return "", ""
}

// Check wants the security headers of the website, and no text to be missing.
func (p Page) Check() Page {
	p.t.Helper()
	csp := p.Header.Get("Content-Security-Policy")
	if !strings.HasPrefix(csp, "default-src 'none'") || strings.Contains(csp, "unsafe") || p.Header.Get("X-Content-Type-Options") != "nosniff" {
		p.t.Errorf("%s has the headers %v", p.Request.URL, p.Header)
	}
	if _, rest, found := strings.Cut(p.Text, website.MissingMark); found {
		p.t.Errorf("%s lacks the text %.40s", p.Request.URL, rest)
	}
	return p
}
