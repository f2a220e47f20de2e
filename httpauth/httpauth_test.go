package httpauth

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"net"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

var (
	sid          = ssb.ID{1}
	aliceKey     = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{2}, 32))
	strangerKey  = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{3}, 32))
	alice        = ssb.IDOf(aliceKey)
	errNotMember = errors.New("not a member")
)

type fixture struct {
	*Server
	t         *testing.T
	signedOut []ssb.ID
}

func run(t *testing.T, name string, f func(*testing.T, *fixture)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			fx := &fixture{t: t}
			fx.Server = NewServer(Config{
				ID: sid, MaxPending: 100,
				SignOut: func(_ context.Context, id ssb.ID) error { fx.signedOut = append(fx.signedOut, id); return nil },
				Admit: func(_ context.Context, id ssb.ID) error {
					if id != alice {
						return errNotMember
					}
					return nil
				},
			})
			f(t, fx)
		})
	})
}

// connect returns both ends of a connection from an app that answers as given.
func (f *fixture) connect(key ed25519.PrivateKey, answer func(ctx context.Context, sc, cc string) (any, error)) (app, server *muxrpc.Conn) {
	near, far := net.Pipe()
	app = muxrpc.NewConn(near, &muxrpc.Config{Methods: muxrpc.Methods{
		"httpAuth.requestSolution": muxrpc.Async(func(ctx context.Context, r *muxrpc.Request) (any, error) {
			var sc, cc string
			_ = r.Args(&sc, &cc)
			return answer(ctx, sc, cc)
		}),
	}})
	server = muxrpc.NewConn(far, &muxrpc.Config{Methods: f.Methods(func(*muxrpc.Request) (ssb.ID, error) { return ssb.IDOf(key), nil })})
	go func() { _ = app.Serve() }()
	go func() { _ = server.Serve() }()
	f.t.Cleanup(func() { app.Close(); server.Close() })
	return app, server
}

func (f *fixture) send(key ed25519.PrivateKey, sc string, want error) {
	f.t.Helper()
	app, _ := f.connect(key, nil)
	if err := SendSolution(f.t.Context(), app, key, URI{Server: sid, Challenge: sc}); !errors.Is(err, want) {
		f.t.Errorf("sending the solution: %v, want %v", err, want)
	}
}

func (f *fixture) collect(sc, browser string, want error) (got Grant) {
	f.t.Helper()
	if err := f.Collect(sc, []string{browser}, func(g Grant) error { got = g; return nil }); !errors.Is(err, want) {
		f.t.Errorf("collecting: %v, want %v", err, want)
	}
	return got
}

func TestServerInitiated(t *testing.T) {
	run(t, "once, and for its own browser", func(t *testing.T, f *fixture) {
		sc := f.Begin(Attempt{Browser: "mine", State: "/next"})
		f.collect(sc, "mine", ErrPending)
		f.send(aliceKey, sc, nil)
		f.send(aliceKey, sc, ErrNotConfirmed)
		for _, err := range []error{f.Check(sc, []string{"thief"}), f.Wait(t.Context(), sc, []string{"thief"})} {
			if !errors.Is(err, ErrUnknownChallenge) {
				t.Errorf("another browser may wait: %v", err)
			}
		}
		f.collect(sc, "thief", ErrUnknownChallenge)
		if g := f.collect(sc, "mine", nil); g.ID != alice || g.State != "/next" {
			t.Errorf("granted %+v", g)
		}
		f.collect(sc, "mine", ErrUnknownChallenge)
	})
	run(t, "a challenge expires", func(t *testing.T, f *fixture) {
		sc, start := f.Begin(Attempt{Browser: "b"}), time.Now()
		if err := f.Wait(t.Context(), sc, []string{"other", "b"}); err != nil || time.Since(start) != ChallengeTTL {
			t.Errorf("waited %v: %v", time.Since(start), err)
		}
		f.send(aliceKey, sc, ErrNotConfirmed)
		f.collect(sc, "b", ErrUnknownChallenge)
	})
	run(t, "a late answer still waits for the browser", func(_ *testing.T, f *fixture) {
		sc := f.Begin(Attempt{Browser: "b"})
		time.Sleep(ChallengeTTL - time.Second)
		f.send(aliceKey, sc, nil)
		time.Sleep(time.Minute)
		f.collect(sc, "b", nil)
	})
	run(t, "a stranger gets in only where anyone may", func(_ *testing.T, f *fixture) {
		closed, open := f.Begin(Attempt{Browser: "b"}), f.Begin(Attempt{Browser: "b", Anyone: true})
		f.send(strangerKey, closed, ErrNotConfirmed)
		f.collect(closed, "b", errNotMember)
		f.send(strangerKey, open, nil)
		f.collect(open, "b", nil)
	})
	run(t, "every wrong call answers false", func(t *testing.T, f *fixture) {
		app, _ := f.connect(aliceKey, nil)
		cc := NewNonce()
		for name, args := range map[string]func(sc string) []any{
			"no arguments":   func(string) []any { return nil },
			"wrong types":    func(sc string) []any { return []any{sc, 1, true} },
			"a short cc":     func(sc string) []any { return []any{sc, "AAAA", Solve(aliceKey, sid, sc, "AAAA")} },
			"another signer": func(sc string) []any { return []any{sc, cc, Solve(strangerKey, sid, sc, cc)} },
			"another server": func(sc string) []any { return []any{sc, cc, Solve(aliceKey, ssb.ID{9}, sc, cc)} },
			"another sc":     func(sc string) []any { return []any{sc, cc, Solve(aliceKey, sid, NewNonce(), cc)} },
			"a made-up sc":   func(string) []any { return []any{cc, cc, Solve(aliceKey, sid, cc, cc)} },
		} {
			accepted := true
			if err := app.Call(t.Context(), &accepted, "httpAuth.sendSolution", args(f.Begin(Attempt{}))...); err != nil || accepted {
				t.Errorf("%s: %v, %v", name, accepted, err)
			}
		}
	})
	run(t, "signing out ends what was not collected", func(t *testing.T, f *fixture) {
		solved, pending := f.Begin(Attempt{Browser: "b"}), f.Begin(Attempt{Browser: "b"})
		f.send(aliceKey, solved, nil)
		app, _ := f.connect(aliceKey, nil)
		var ok bool
		if err := app.Call(t.Context(), &ok, "httpAuth.invalidateAllSolutions"); err != nil || !ok || len(f.signedOut) != 1 || f.signedOut[0] != alice {
			t.Errorf("answered %v, %v; signed out %v", ok, err, f.signedOut)
		}
		f.collect(solved, "b", ErrInvalidated)
		f.send(aliceKey, pending, nil)
	})
	run(t, "signing out ends a solution that is being checked", func(_ *testing.T, f *fixture) {
		f.config.Admit = func(ctx context.Context, id ssb.ID) error { return f.Invalidate(ctx, id) }
		sc := f.Begin(Attempt{Browser: "b"})
		f.send(aliceKey, sc, nil)
		f.collect(sc, "b", ErrInvalidated)
	})
	run(t, "a new sign-in does not revive one that was ended", func(_ *testing.T, f *fixture) {
		ended, later := f.Begin(Attempt{Browser: "b"}), f.Begin(Attempt{Browser: "b"})
		f.send(aliceKey, ended, nil)
		f.Forget(alice)
		f.send(aliceKey, later, nil)
		f.Forget(ssb.IDOf(strangerKey))
		f.collect(ended, "b", ErrInvalidated)
		f.collect(later, "b", nil)
	})
	run(t, "a config without functions refuses", func(t *testing.T, f *fixture) {
		f.Server = NewServer(Config{ID: sid, MaxPending: -1})
		f.send(aliceKey, f.Begin(Attempt{Browser: "b"}), ErrNotConfirmed)
		if f.Invalidate(t.Context(), alice) == nil {
			t.Error("it claims to have ended sessions")
		}
	})
	run(t, "a flood locks nobody out", func(_ *testing.T, f *fixture) {
		before := f.Begin(Attempt{Browser: "b", Visitor: "early"})
		first := f.Begin(Attempt{Browser: "b", Visitor: "flooder"})
		for range 1000 {
			f.Begin(Attempt{Visitor: "flooder"})
		}
		f.send(aliceKey, before, nil)
		f.send(aliceKey, f.Begin(Attempt{Browser: "b", Visitor: "late"}), nil)
		f.collect(first, "b", ErrUnknownChallenge)
	})
}

func TestClientInitiated(t *testing.T) {
	type app = func(ctx context.Context, sc, cc string) (any, error)
	honest := func(_ context.Context, sc, cc string) (any, error) { return Solve(aliceKey, sid, sc, cc), nil }
	forger := func(_ context.Context, sc, cc string) (any, error) { return Solve(strangerKey, sid, sc, cc), nil }
	refuser := func(context.Context, string, string) (any, error) { return nil, errors.New("no") }
	sleeper := func(ctx context.Context, sc, cc string) (any, error) { <-ctx.Done(); return honest(ctx, sc, cc) }
	request := func(f *fixture, cc string, apps ...app) error {
		var conns []*muxrpc.Conn
		for _, answer := range apps {
			_, conn := f.connect(aliceKey, answer)
			conns = append(conns, conn)
		}
		return f.Request(f.t.Context(), conns, alice, cc, func(Grant) error { return nil })
	}

	for name, tt := range map[string]struct {
		apps []app
		want error
	}{
		"one device":    {[]app{honest}, nil},
		"many devices":  {[]app{sleeper, refuser, forger, honest}, nil},
		"not connected": {nil, ErrNoAnswer},
		"refused":       {[]app{refuser}, ErrNoAnswer},
		"never answers": {[]app{sleeper}, ErrNoAnswer},
		"forged":        {[]app{forger}, ErrWrongAnswer},
	} {
		run(t, name, func(t *testing.T, f *fixture) {
			if err := request(f, NewNonce(), tt.apps...); !errors.Is(err, tt.want) {
				t.Errorf("got %v, want %v", err, tt.want)
			}
		})
	}
	run(t, "signing out ends a request that another device is answering", func(t *testing.T, f *fixture) {
		overtaken := func(ctx context.Context, sc, cc string) (any, error) {
			return Solve(aliceKey, sid, sc, cc), f.Invalidate(ctx, alice)
		}
		if err := request(f, NewNonce(), overtaken); !errors.Is(err, ErrInvalidated) {
			t.Errorf("got %v", err)
		}
	})
	run(t, "strangers who wait for a dead connection do not keep its member out", func(t *testing.T, f *fixture) {
		const strangers = 3 * maxRequests
		var waiting atomic.Int32
		for range strangers {
			waiting.Add(1)
			go func() {
				_ = request(f, NewNonce(), sleeper, refuser)
				waiting.Add(-1)
			}()
		}
		synctest.Wait()
		if n := waiting.Load(); n != maxRequests {
			t.Errorf("%d requests wait", n)
		}
		if err := request(f, NewNonce(), sleeper, honest); err != nil {
			t.Errorf("the member got %v", err)
		}
		time.Sleep(answerTimeout)
		synctest.Wait()
		if len(f.requests) > 0 {
			t.Errorf("left over: %v", f.requests)
		}
	})
	run(t, "a cc works once, however it is spelled", func(t *testing.T, f *fixture) {
		const stem = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
		for i, step := range []struct {
			cc   string
			want error
		}{{stem + "+A=", nil}, {stem + "+A=", ErrNonceReused}, {stem + "-B=", ErrNonceReused}, {stem + "+A=\n", ErrBadNonce}} {
			if err := request(f, step.cc, honest); !errors.Is(err, step.want) {
				t.Errorf("step %d: %v, want %v", i, err, step.want)
			}
		}
	})
}

func TestSigningOut(t *testing.T) {
	run(t, "it goes on when the app hangs up", func(t *testing.T, f *fixture) {
		app, _ := f.connect(aliceKey, nil)
		result := make(chan error)
		f.config.SignOut = func(ctx context.Context, _ ssb.ID) error {
			app.Close()
			time.Sleep(time.Minute)
			result <- ctx.Err()
			return nil
		}
		_ = app.Call(t.Context(), nil, "httpAuth.invalidateAllSolutions") // the answer has nowhere to go
		if err := <-result; err != nil {
			t.Errorf("the sign-out was cut short: %v", err)
		}
	})
	run(t, "it waits for a session that is being made", func(t *testing.T, f *fixture) {
		sc := f.Begin(Attempt{Browser: "b"})
		f.send(aliceKey, sc, nil)
		var hasSession atomic.Bool
		f.config.SignOut = func(context.Context, ssb.ID) error {
			hasSession.Store(false)
			return nil
		}
		signedOut := make(chan error, 1)
		err := f.Collect(sc, []string{"b"}, func(Grant) error {
			go func() { signedOut <- f.Invalidate(t.Context(), alice) }()
			for range 10_000 { // synctest cannot tell that a goroutine waits for a lock
				runtime.Gosched()
			}
			hasSession.Store(true)
			return nil
		})
		if err := errors.Join(err, <-signedOut); err != nil || hasSession.Load() {
			t.Errorf("a session outlived the sign-out: %v", err)
		}
	})
}

func FuzzParseURI(f *testing.F) {
	f.Add(URI{sid, NewNonce(), "net:localhost:8008~shs:a+b/c="}.String())
	f.Fuzz(func(t *testing.T, text string) {
		if uri, err := ParseURI(text); err == nil {
			if again, err := ParseURI(uri.String()); err != nil || again != uri {
				t.Errorf("%+v became %+v, %v", uri, again, err)
			}
		}
	})
}
