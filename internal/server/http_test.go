package server

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/sse"
)

// onePipe is a listener with one connection.
type onePipe struct {
	net.Listener
	conns chan net.Conn
}

func (l onePipe) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, http.ErrServerClosed
}

func (l onePipe) Close() error { return nil }

func TestEveryRequestButAStreamHasADeadline(t *testing.T) {
	const body = " HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\n"
	for request, want := range map[string]time.Duration{
		"GET / HT":         headerTimeout,
		"POST //x" + body:  requestTimeout,
		"OPTIONS *" + body: requestTimeout,
		"GET /events HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n": time.Hour,
	} {
		synctest.Test(t, func(t *testing.T) {
			mux := http.NewServeMux()
			mux.HandleFunc("GET /events", func(w http.ResponseWriter, r *http.Request) {
				defer sse.Open(w).Close()
				select {
				case <-time.After(time.Hour):
				case <-r.Context().Done():
				}
			})
			near, far := net.Pipe()
			l := onePipe{conns: make(chan net.Conn, 1)}
			l.conns <- far
			close(l.conns)
			s, start := &Server{ctx: t.Context(), log: slog.New(slog.DiscardHandler)}, time.Now()
			s.serve(l, mux, nil)
			fmt.Fprint(near, request)
			_, _ = io.Copy(io.Discard, near)
			if took := time.Since(start); took < want || took > want+time.Second {
				t.Errorf("%q was closed after %v", request, took)
			}
		})
	}
}
