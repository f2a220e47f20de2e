package muxrpc

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
)

// bubble runs a test on a fake clock, and fails it if a goroutine is left over.
func bubble(t *testing.T, name string, f func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

type served struct {
	*Conn
	done chan error // gets what Serve returned
}

func serve(t testing.TB, transport net.Conn, config *Config) served {
	s := served{NewConn(transport, config), make(chan error, 1)}
	go func() { s.done <- s.Serve() }()
	t.Cleanup(func() { s.Close() })
	return s
}

func pair(t *testing.T, a, b *Config) (served, served) {
	near, far := net.Pipe()
	return serve(t, near, a), serve(t, far, b)
}

// rawPeer writes and reads frames by hand.
type rawPeer struct {
	net.Conn
	t testing.TB
}

func rawPair(t *testing.T, config *Config) (rawPeer, served) {
	near, far := net.Pipe()
	s := serve(t, far, config)
	t.Cleanup(func() { near.Close() })
	return rawPeer{near, t}, s
}

func frame(flags byte, number int32, body string) []byte {
	h := header{flags, uint32(len(body)), number}.bytes()
	return append(h[:], body...)
}

func (p rawPeer) send(flags byte, number int32, body string) {
	p.t.Helper()
	if _, err := p.Write(frame(flags, number, body)); err != nil {
		p.t.Fatal(err)
	}
}

func (p rawPeer) read() (header, string) {
	p.t.Helper()
	raw := make([]byte, headerSize)
	if _, err := io.ReadFull(p, raw); err != nil {
		p.t.Fatal(err)
	}
	h := parseHeader(raw)
	body := make([]byte, h.length)
	if _, err := io.ReadFull(p, body); err != nil {
		p.t.Fatal(err)
	}
	return h, string(body)
}

func (p rawPeer) expect(flags byte, number int32, contains string) {
	p.t.Helper()
	if h, body := p.read(); h.flags != flags || h.number != number || !strings.Contains(body, contains) {
		p.t.Fatalf("got flags %04b, call %d, %.200q; want %04b, %d, %q", h.flags, h.number, body, flags, number, contains)
	}
}

// stillWorks checks that the very next frame answers a new call.
func (p rawPeer) stillWorks() {
	p.t.Helper()
	p.send(flagJSON, 1000, `{"name":["echo"],"args":["alive"]}`)
	p.expect(flagString, -1000, "alive")
}

func testMethods() Methods {
	return Methods{
		"echo": Async(func(_ context.Context, r *Request) (any, error) {
			var v any
			err := r.Args(&v)
			return v, err
		}),
		"a.hang":  Async(func(ctx context.Context, _ *Request) (any, error) { <-ctx.Done(); return nil, ctx.Err() }),
		"a.fail":  Sync(func(context.Context, *Request) (any, error) { return nil, errors.New("no luck") }),
		"a.panic": Sync(func(context.Context, *Request) (any, error) { panic("secret detail") }),
		"count": Source(func(_ *Request, s *Stream) error {
			go func() {
				defer s.Close()
				for i := range 3 {
					_ = s.Send(context.Background(), i)
				}
			}()
			return nil
		}),
		"mirror": Duplex(func(_ *Request, s *Stream) error {
			s.OnMessage(func(m Message) error { return s.TrySend(m) })
			return nil
		}),
		"ignore": Sink(func(*Request, *Stream) error { return nil }),
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
