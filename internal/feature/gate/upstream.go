package gate

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"roomsrv/internal/format/l402"
)

const (
	dialTimeout = 10 * time.Second
	// headerTimeout is long for the sake of long polls. A gRPC stream has none, since
	// it need not answer before its first message.
	headerTimeout = 5 * time.Minute
	idleTimeout   = 90 * time.Second
	maxIdle       = 256 // connections to one upstream
	bufferSize    = 32 << 10
)

// An upstream is the connections to one service, as an [http.RoundTripper].
type upstream struct {
	base      *url.URL // only its scheme and host count
	path      string   // that all requests go below: escaped, and without a final slash
	web, grpc *http.Transport
	log       *log.Logger
}

func newUpstream(s *Service, logger *slog.Logger) *upstream {
	u := &upstream{
		base: s.Upstream, path: strings.TrimSuffix(s.Upstream.EscapedPath(), "/"),
		web: newTransport(s), grpc: newTransport(s),
		log: slog.NewLogLogger(logger.Handler(), slog.LevelDebug), // streams that were cut off
	}
	if s.Upstream.Scheme == "unix" {
		u.base, u.path = &url.URL{Scheme: "http", Host: s.Host}, ""
	}
	u.web.ResponseHeaderTimeout = headerTimeout
	u.web.Protocols.SetHTTP1(true)
	u.web.Protocols.SetHTTP2(true)
	u.grpc.Protocols.SetHTTP2(true)
	u.grpc.Protocols.SetUnencryptedHTTP2(true)
	return u
}

func newTransport(s *Service) *http.Transport {
	dialer := &net.Dialer{Timeout: dialTimeout}
	t := &http.Transport{
		DialContext: dialer.DialContext, TLSHandshakeTimeout: dialTimeout,
		IdleConnTimeout: idleTimeout, MaxIdleConnsPerHost: maxIdle,
		DisableCompression: true, // that is between the client and the upstream
		Protocols:          new(http.Protocols),
	}
	if s.Upstream.Scheme == "unix" {
		t.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "unix", s.Upstream.Path)
		}
	}
	if s.upstreamCerts != nil {
		t.TLSClientConfig = trustOnly(s.upstreamCerts, s.Upstream.Hostname())
	}
	return t
}

// trustOnly accepts a server that has one of the certificates, whatever names are in
// it, or one that they have signed for host.
func trustOnly(trusted []*x509.Certificate, host string) *tls.Config {
	verify := func(state tls.ConnectionState) error {
		leaf := state.PeerCertificates[0]
		if slices.ContainsFunc(trusted, leaf.Equal) {
			return nil
		}
		chain := poolOf(state.PeerCertificates[1:])
		options := x509.VerifyOptions{DNSName: host, Roots: poolOf(trusted), Intermediates: chain}
		if _, err := leaf.Verify(options); err != nil {
			return fmt.Errorf("the upstream's certificate does not fit upstream_tls_cert: %w", err)
		}
		return nil
	}
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: verify} // in place of the usual check
}

func poolOf(certificates []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, c := range certificates {
		pool.AddCert(c)
	}
	return pool
}

// targetEscaper escapes what would end the target in a request line.
var targetEscaper = strings.NewReplacer(" ", "%20", "#", "%23")

// urlFor returns the upstream's URL for a client's, with path and query as they were
// written. Left to itself, net/url would turn /a%2Fb|c into /a/b%7Cc.
func (u *upstream) urlFor(in *url.URL) *url.URL {
	out := &url.URL{
		Scheme: u.base.Scheme, Host: u.base.Host,
		RawQuery: targetEscaper.Replace(in.RawQuery), ForceQuery: in.ForceQuery,
	}
	path := u.path + targetEscaper.Replace(rawPath(in))
	if strings.HasPrefix(path, "//") { // as Opaque, that would be read as a host
		out.Path, _ = url.PathUnescape(path) // both parts were parsed before
		out.RawPath = escapeInvalid(path)
	} else {
		out.Opaque = path
	}
	return out
}

// escapeInvalid escapes the bytes that net/url does not allow in a RawPath.
func escapeInvalid(path string) string {
	var escaped strings.Builder
	for _, b := range []byte(path) {
		if b > '~' || strings.IndexByte("\"<>\\^`{|}", b) >= 0 {
			fmt.Fprintf(&escaped, "%%%02X", b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return escaped.String()
}

// RoundTrip speaks HTTP/2 to a gRPC server even without TLS, where it cannot be
// negotiated. gRPC-Web is plain HTTP.
func (u *upstream) RoundTrip(r *http.Request) (*http.Response, error) {
	if l402.IsGRPC(r.Header) && !strings.HasPrefix(r.Header.Get("Content-Type"), "application/grpc-web") {
		return u.grpc.RoundTrip(r)
	}
	return u.web.RoundTrip(r)
}

func (u *upstream) close() {
	u.web.CloseIdleConnections()
	u.grpc.CloseIdleConnections()
}

// A bufferPool is an [net/http/httputil.BufferPool].
type bufferPool struct{ pool sync.Pool }

var buffers = &bufferPool{sync.Pool{New: func() any { return new([bufferSize]byte) }}}

func (p *bufferPool) Get() []byte  { return p.pool.Get().(*[bufferSize]byte)[:] }
func (p *bufferPool) Put(b []byte) { p.pool.Put((*[bufferSize]byte)(b)) }
