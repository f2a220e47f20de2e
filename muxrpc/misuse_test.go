package muxrpc

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
)

func TestMisuse(t *testing.T) {
	config := &Config{Methods: testMethods()}
	const stream = flagStream | flagJSON

	bubble(t, "a second Serve", func(t *testing.T) {
		p, s := rawPair(t, config)
		p.stillWorks()
		if s.Serve() == nil {
			t.Error("it did not fail")
		}
		p.stillWorks()
	})
	bubble(t, "negative limits", func(t *testing.T) {
		p, _ := rawPair(t, &Config{Methods: testMethods(), Limits: Limits{-1, -1, -1, -1, -1, -1, -1}})
		p.stillWorks()
	})
	bubble(t, "a zero Method", func(t *testing.T) {
		p, _ := rawPair(t, &Config{Methods: Methods{"zero": {}}})
		p.send(flagJSON, 1, `{"name":["zero"]}`)
		p.expect(flagJSON|flagEnd, -1, "not in list of allowed methods")
	})
	bubble(t, "a nil error, and a nil OnEnd", func(t *testing.T) {
		p, c := rawPair(t, config)
		s := must(c.Source(t.Context(), "any"))
		s.CloseWithError(nil)
		s.OnEnd(nil)
		p.expect(stream, 1, "any")
		p.expect(streamEnd, 1, "true")
	})
	bubble(t, "a context that has ended sends nothing", func(t *testing.T) {
		p, c := rawPair(t, config)
		s := must(c.Sink(t.Context(), "take"))
		p.expect(stream, 1, "take")
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		for _, err := range []error{c.Call(ctx, nil, "late"), s.Send(ctx, "late")} {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		}
		p.stillWorks()
	})
	bubble(t, "a second Relay, and a nil done", func(t *testing.T) {
		bob, toBob := rawPair(t, nil)
		alice, _ := rawPair(t, &Config{Methods: Methods{"dial": Duplex(func(_ *Request, s *Stream) error {
			return errors.Join(s.Relay(toBob.Conn, nil, "ring"), s.Relay(toBob.Conn, nil, "ring"))
		})}})
		alice.send(stream, 1, `{"name":["dial"],"type":"duplex"}`)
		bob.expect(stream, 1, "ring")
		bob.expect(streamEnd, 1, "only once")
		alice.expect(streamEnd, -1, "only once")
	})
	bubble(t, "use after Close", func(t *testing.T) {
		a, _ := pair(t, nil, config)
		s := must(a.Duplex(t.Context(), "mirror"))
		a.Close()
		_, recvErr := s.Recv(t.Context())
		_, openErr := a.Source(t.Context(), "count")
		for i, err := range []error{recvErr, openErr, s.Send(t.Context(), 1), s.TrySend(1), a.Call(t.Context(), nil, "echo", 1)} {
			if !errors.Is(err, ErrClosed) {
				t.Errorf("use %d: %v", i, err)
			}
		}
	})
	bubble(t, "Close from a method", func(t *testing.T) {
		p, s := rawPair(t, &Config{Methods: Methods{"quit": Sync(func(_ context.Context, r *Request) (any, error) { return nil, r.Conn.Close() })}})
		p.send(flagJSON, 1, `{"name":["quit"]}`)
		must(io.ReadAll(p))
		synctest.Wait()
		if len(s.done) == 0 {
			t.Error("Serve has not returned")
		}
	})
}
