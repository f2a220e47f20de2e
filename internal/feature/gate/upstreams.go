package gate

import (
	"log"
	"log/slog"
	"net"
	"net/http"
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

// upstreams are the connections to all services, as an [http.RoundTripper], and the
// buffers for their answers, as an [net/http/httputil.BufferPool].
type upstreams struct {
	web, grpc *http.Transport
	buffers   sync.Pool
	log       *log.Logger
}

func newUpstreams(logger *slog.Logger) *upstreams {
	transport := func() *http.Transport {
		return &http.Transport{
			DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, TLSHandshakeTimeout: dialTimeout,
			IdleConnTimeout: idleTimeout, MaxIdleConnsPerHost: maxIdle,
			DisableCompression: true, // that is between the client and the upstream
			Protocols:          new(http.Protocols),
		}
	}
	u := &upstreams{
		web: transport(), grpc: transport(),
		buffers: sync.Pool{New: func() any { return new([bufferSize]byte) }},
		log:     slog.NewLogLogger(logger.Handler(), slog.LevelDebug), // streams that were cut off
	}
	u.web.ResponseHeaderTimeout = headerTimeout
	u.web.Protocols.SetHTTP1(true)
	u.web.Protocols.SetHTTP2(true)
	u.grpc.Protocols.SetHTTP2(true)
	u.grpc.Protocols.SetUnencryptedHTTP2(true)
	return u
}

// RoundTrip speaks HTTP/2 to a gRPC server even without TLS, where it cannot be
// negotiated. gRPC-Web is plain HTTP.
func (u *upstreams) RoundTrip(r *http.Request) (*http.Response, error) {
	if l402.IsGRPC(r.Header) && !strings.HasPrefix(r.Header.Get("Content-Type"), "application/grpc-web") {
		return u.grpc.RoundTrip(r)
	}
	return u.web.RoundTrip(r)
}

func (u *upstreams) Get() []byte  { return u.buffers.Get().(*[bufferSize]byte)[:] }
func (u *upstreams) Put(b []byte) { u.buffers.Put((*[bufferSize]byte)(b)) }

func (u *upstreams) close() {
	u.web.CloseIdleConnections()
	u.grpc.CloseIdleConnections()
}
