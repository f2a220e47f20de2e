package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

	"roomsrv/internal/hosts"
)

const (
	headerTimeout = 10 * time.Second // also covers the TLS handshake
	// requestTimeout covers reading the body, the handler, and writing the answer. It
	// outlasts the wait for an app's solution. A stream or an upload lifts it.
	requestTimeout = 40 * time.Second
	idleTimeout    = time.Minute
	maxHeader      = 64 << 10 // room for the largest token
	maxStreams     = 100      // of one HTTP/2 connection
)

// serve serves HTTP on l, unless it is nil, until the server is closed.
func (s *Server) serve(l net.Listener, handler http.Handler, tlsConfig *tls.Config) {
	if l == nil {
		return
	}
	srv := &http.Server{
		Handler: handler, TLSConfig: tlsConfig,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout,
		IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeader,
		HTTP2: &http.HTTP2Config{
			MaxConcurrentStreams: maxStreams, WriteByteTimeout: idleTimeout, SendPingTimeout: idleTimeout,
		},
		BaseContext: func(net.Listener) context.Context { return s.ctx },
		// Nearly all that it logs is a scanner's failed TLS handshake.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	s.http = append(s.http, srv)
	s.running.Go(func() {
		var err error
		if tlsConfig != nil {
			err = srv.ServeTLS(l, "", "")
		} else {
			err = srv.Serve(l)
		}
		if !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("a listener failed", "error", err)
		}
	})
}

// redirectToHTTPS is all that plain HTTP does, beside ACME challenges. It never
// leads to a host that the request alone names.
func (s *Server) redirectToHTTPS(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Connection", "close") // so that no body is waited for
	site := s.Site.URL
	if host := hosts.Of(r); s.hasHost(r.Context(), host) {
		site = s.Site.URLOf(host)
	}
	http.Redirect(w, r, site+"/"+strings.TrimLeft(r.URL.RequestURI(), "/"), http.StatusMovedPermanently)
}

func (s *Server) diagnostics() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.Metrics.Handler())
	mux.HandleFunc("GET /debug/pprof/", pprof.Index)
	mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile) // not cmdline, which may hold a secret
	mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	return mux
}
