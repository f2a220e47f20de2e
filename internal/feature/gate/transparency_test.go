package gate_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// A message is a request or a response, as its receiver read it.
type message struct {
	Line   string // the method and the target, or the status
	Header http.Header
	Body   []byte
}

func (m message) String() string {
	return fmt.Sprintf("%s %q, and %d bytes: %.40q", m.Line, m.Header, len(m.Body), m.Body)
}

// A generator makes messages that are valid, and as odd as real ones get.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) join(most int, parts ...string) (text string) {
	for range g.IntN(most + 1) {
		text += g.pick(parts...)
	}
	return text
}

func (g generator) target() string {
	valid := strings.Fields("a B / // . .. %2F %2f %41 %20 %25 %00 %ff ; = + : @ [ * ' ~")
	invalid := []string{"|", "^", "{", `"`, `\`, "`", "<", "é"} // which clients send all the same
	path := "/" + g.join(8, append(valid, invalid...)...)
	if strings.HasPrefix(path, "//") { // there the gate escapes them
		path = "//" + g.join(8, valid...)
	}
	if g.IntN(3) == 0 {
		return path
	}
	return path + "?" + g.join(8, append(append(valid, invalid...), "&", "?", "%", "%zz")...)
}

func (g generator) header(names ...string) http.Header {
	h := http.Header{}
	for range g.IntN(7) {
		h.Add(g.pick(names...), "v"+g.join(6, "a", " ", ";", "; ", ",", "=", `"`, "é", "\t", "/", "%")+"v")
	}
	return h
}

func (g generator) body() []byte {
	body := []byte(g.pick("", "<html><script>", "GIF89a", "%PDF-"))
	for range []int{0, 0, 1, 600, 40_000}[g.IntN(5)] {
		body = append(body, byte(g.Uint32()))
	}
	return body
}

func (g generator) request() message {
	m := message{Header: g.header(
		"Accept", "Accept-Encoding", "Cookie", "Content-Type", "Content-Encoding", "Range", "If-None-Match", "Referer",
		"Destination", "Depth", "Token", "X-Note", "X_Note", "Cache-Control",
	)}
	if g.IntN(2) == 0 {
		m.Header.Set("User-Agent", "agent/1")
	}
	method := g.pick("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PROPFIND")
	if method != "GET" && method != "HEAD" {
		m.Body = g.body()
	}
	m.Line = method + " " + g.target()
	return m
}

func (g generator) response() message {
	m := message{Line: g.pick("200", "201", "204", "207", "302", "304", "401", "404", "500"), Body: g.body(), Header: g.header(
		"Content-Type", "Content-Encoding", "X-Content-Type-Options", "Set-Cookie", "Location", "Etag", "Vary",
		"Cache-Control", "Www-Authenticate", "Access-Control-Allow-Origin", "X_Note",
	)}
	m.Header.Set("Date", "Thu, 01 Jan 2026 00:00:00 GMT")
	return m
}

// exchange sends a request byte for byte, which Go's client would not.
func exchange(t *testing.T, conn net.Conn, host string, request message, extra string) message {
	t.Helper()
	var text bytes.Buffer
	fmt.Fprintf(&text, "%s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n%s", request.Line, host, len(request.Body), extra)
	must(t, request.Header.Write(&text))
	text.WriteString("\r\n")
	text.Write(request.Body)
	_, err := text.WriteTo(conn)
	must(t, err)

	method, _, _ := strings.Cut(request.Line, " ")
	resp, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method})
	must(t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must(t, err)
	return message{resp.Status, resp.Header, body}
}

func TestTheGateChangesOnlyTheDocumentedHeaders(t *testing.T) {
	t.Parallel()
	toSend, received := make(chan message, 1), make(chan message, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)  // a short one fails the comparison
		r.Header.Del("Content-Length") // of no body, it may be left out
		received <- message{r.Method + " " + r.Host + r.RequestURI, r.Header, body}
		response := <-toSend
		w.Header()["Content-Type"] = nil
		maps.Copy(w.Header(), response.Header)
		status, _ := strconv.Atoi(response.Line)
		w.WriteHeader(status)
		_, _ = w.Write(response.Body) // some statuses have none
	}))
	defer server.Close()
	f := start(t, map[string]string{"wiki": "role = 'member'; user_header = 'X-User'; upstream = '" + server.URL + "'"})
	credentials := "Authorization: " + f.biscuit(f.Add("alice", store.RoleMember), "services:wiki") + "\r\n"
	host := strings.TrimPrefix(f.url("wiki", ""), "https://")

	direct, err := net.Dial("tcp", server.Listener.Addr().String())
	must(t, err)
	defer direct.Close()
	gated, err := tls.Dial("tcp", f.Listeners.HTTPS.Addr().String(), &tls.Config{InsecureSkipVerify: true})
	must(t, err)
	defer gated.Close()

	g := generator{rand.New(rand.NewPCG(1, 2))}
	for i := range 500 {
		request, response := g.request(), g.response()
		toSend <- response
		wantResponse := exchange(t, direct, host, request, "")
		wantRequest := <-received

		toSend <- response
		gotResponse := exchange(t, gated, host, request, credentials)
		if len(received) == 0 {
			t.Fatalf("case %d: %v did not reach the upstream: %v", i, request, gotResponse)
		}
		gotRequest := <-received
		for _, name := range []string{"X-SSB-ID", "X-SSB-Role", "X-User", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"} {
			gotRequest.Header.Del(name)
		}
		if !reflect.DeepEqual(gotRequest, wantRequest) {
			t.Fatalf("case %d: the upstream got\n%v\nand without the gate\n%v", i, gotRequest, wantRequest)
		}
		if !reflect.DeepEqual(gotResponse, wantResponse) {
			t.Fatalf("case %d: for %s the client got\n%v\nand without the gate\n%v", i, request.Line, gotResponse, wantResponse)
		}
	}
}

func TestAnUploadGoesOnAfterTheUpstreamBeginsToAnswer(t *testing.T) {
	t.Parallel()
	echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		if control.EnableFullDuplex() == nil && control.Flush() == nil {
			_, _ = io.Copy(w, r.Body) // the client sees what is missing
		}
	}))
	defer echo.Close()
	f := start(t, map[string]string{"wiki": "role = 'member'; upstream = '" + echo.URL + "'"})
	body, upload := io.Pipe()
	defer time.AfterFunc(roomtest.Patience, func() { upload.Close() }).Stop()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, f.url("wiki", "/"), body)
	must(t, err)
	req.Header = authorizedBy(f.biscuit(f.Add("alice", store.RoleMember), "services:wiki"))
	go func() { _, _ = io.WriteString(upload, "early ") }()

	resp, err := overHTTP1(f.Browser()).Do(req)
	must(t, err)
	defer resp.Body.Close()
	_, err = io.WriteString(upload, "late")
	must(t, err)
	upload.Close()
	if got, err := io.ReadAll(resp.Body); string(got) != "early late" {
		t.Errorf("got %q, %v", got, err)
	}
}
