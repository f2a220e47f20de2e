package gate_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"testing"
	"time"

	"roomsrv/internal/store"
)

const (
	clients = 16
	round   = 50 // requests of each client, before the other side has its turn
)

// BenchmarkThroughput compares a whole room with a bare [httputil.ReverseProxy] in
// front of the same upstream, by the same requests over HTTP/1.1 and TLS. The sides
// take turns, so that other load on the machine slows them alike. A second bare
// proxy pools its buffers as the gate does, and so shows what the checks alone cost.
func BenchmarkThroughput(b *testing.B) {
	f := start(b, map[string]string{
		"wiki": "role = 'member'", "api": "price_sat = 1",
		"large": "price_sat = 1; token_uses = 1_000_000", "small": fmt.Sprint("price_sat = 1; token_uses = ", clients*round),
	})
	wiki, err := url.Parse(f.url("wiki", "/"))
	must(b, err)
	cookies := http.Request{Header: http.Header{}}
	for _, cookie := range f.entered(f.Add("alice", store.RoleMember), "wiki").Jar.Cookies(wiki) {
		cookies.AddCookie(cookie)
	}
	sides := []string{f.Listeners.HTTPS.Addr().String(), bareProxy(b, f.upstream.URL, nil), bareProxy(b, f.upstream.URL, new(bufferPool))}

	paid := func(service string) func() http.Header {
		return func() http.Header { return http.Header{"Authorization": {f.buy(service)}} }
	}

	for _, c := range []struct {
		name, service string
		header        func() http.Header // for one turn
	}{
		{"session", "wiki", func() http.Header { return cookies.Header }},
		{"paid", "api", sync.OnceValue(paid("api"))},
		{"paid-million-uses", "large", sync.OnceValue(paid("large"))},
		{"paid-800-uses", "small", paid("small")},
	} {
		b.Run(c.name, func(b *testing.B) {
			transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, MaxIdleConnsPerHost: clients}
			defer transport.CloseIdleConnections()
			header := c.header()
			load := func(side int) time.Duration {
				return timeRound(b, transport, &http.Request{
					URL: &url.URL{Scheme: "https", Host: sides[side], Path: "/hello"}, Host: c.service + ".localhost", Header: header,
				})
			}
			for side := range sides {
				load(side) // opens the connections
			}
			spent := make([]time.Duration, len(sides))
			for turn := 0; b.Loop(); turn++ {
				header = c.header()
				for i := range sides {
					side := (turn + i) % len(sides)
					spent[side] += load(side)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(b.N*clients*round)/spent[0].Seconds(), "req/s")
			b.ReportMetric(100*spent[1].Seconds()/spent[0].Seconds(), "%-of-bare")
			b.ReportMetric(100*spent[2].Seconds()/spent[0].Seconds(), "%-of-pooled")
		})
	}
}

func timeRound(b *testing.B, transport http.RoundTripper, req *http.Request) time.Duration {
	began := time.Now()
	var running sync.WaitGroup
	for range clients {
		running.Go(func() {
			for range round {
				resp, err := transport.RoundTrip(req)
				if err != nil {
					b.Error(err)
					return
				}
				body, err := io.ReadAll(resp.Body)
				resp.Body.Close()
				if string(body) != "hello" {
					b.Errorf("%s: %s, %v", resp.Status, body, err)
					return
				}
			}
		})
	}
	running.Wait()
	return time.Since(began)
}

// bareProxy keeps its connections to the upstream, which by default it would not.
func bareProxy(b *testing.B, upstream string, buffers httputil.BufferPool) (address string) {
	target, err := url.Parse(upstream)
	must(b, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, proxy.BufferPool = &http.Transport{MaxIdleConnsPerHost: clients, DisableCompression: true}, buffers
	server := httptest.NewTLSServer(proxy)
	b.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

type (
	bufferPool struct{ pool sync.Pool }
	buffer     = [32 << 10]byte
)

func (p *bufferPool) Get() []byte {
	if b, ok := p.pool.Get().(*buffer); ok {
		return b[:]
	}
	return new(buffer)[:]
}

func (p *bufferPool) Put(b []byte) { p.pool.Put((*buffer)(b)) }
