package httpauth

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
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
	if err := f.Collect(sc, func(g Grant) error { got = g; return nil }, browser); !errors.Is(err, want) {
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
		if _, err := f.Wait(sc, "thief"); !errors.Is(err, ErrUnknown) {
			t.Errorf("another browser may wait: %v", err)
		}
		f.collect(sc, "thief", ErrUnknown)
		if g := f.collect(sc, "mine", nil); g.ID != alice || g.State != "/next" {
			t.Errorf("granted %+v", g)
		}
		f.collect(sc, "mine", ErrUnknown)
	})
	run(t, "a challenge expires", func(t *testing.T, f *fixture) {
		sc, start := f.Begin(Attempt{Browser: "b"}), time.Now()
		wait, _ := f.Wait(sc, "b")
		if err := wait(t.Context()); err != nil || time.Since(start) != ChallengeTTL {
			t.Errorf("waited %v: %v", time.Since(start), err)
		}
		f.send(aliceKey, sc, ErrNotConfirmed)
		f.collect(sc, "b", ErrUnknown)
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
	run(t, "a flood locks nobody out", func(_ *testing.T, f *fixture) {
		before := f.Begin(Attempt{Browser: "b", Visitor: "early"})
		first := f.Begin(Attempt{Browser: "b", Visitor: "flooder"})
		for range 1000 {
			f.Begin(Attempt{Visitor: "flooder"})
		}
		f.send(aliceKey, before, nil)
		f.send(aliceKey, f.Begin(Attempt{Browser: "b", Visitor: "late"}), nil)
		f.collect(first, "b", ErrUnknown)
	})
}

func TestClientInitiated(t *testing.T) {
	type app = func(ctx context.Context, sc, cc string) (any, error)
	honest := func(_ context.Context, sc, cc string) (any, error) { return Solve(aliceKey, sid, sc, cc), nil }
	forger := func(_ context.Context, sc, cc string) (any, error) { return Solve(strangerKey, sid, sc, cc), nil }
	refuser := func(context.Context, string, string) (any, error) { return nil, errors.New("no") }
	sleeper := func(ctx context.Context, _, _ string) (any, error) { <-ctx.Done(); return nil, ctx.Err() }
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
			if err := request(f, NewNonce(), tt.apps...); !errors.Is(err, tt.want) || len(f.asking) > 0 {
				t.Errorf("got %v, want %v; still asking %v", err, tt.want, f.asking)
			}
		})
	}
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

func Example() {
	serverID := ssb.ID{1}
	_, appKey, _ := ed25519.GenerateKey(nil)
	auth := NewServer(Config{ID: serverID, Admit: func(context.Context, ssb.ID) error { return nil }})

	// The app connects. A real server learns its ID from the secret handshake.
	near, far := net.Pipe()
	app := muxrpc.NewConn(near, nil)
	defer app.Close()
	methods := auth.Methods(func(*muxrpc.Request) (ssb.ID, error) { return ssb.IDOf(appKey), nil })
	go func() { _ = app.Serve() }()
	go func() { _ = muxrpc.NewConn(far, &muxrpc.Config{Methods: methods}).Serve() }()

	// The browser gets a link, the app answers it, and the browser collects.
	uri := URI{Server: serverID, Challenge: auth.Begin(Attempt{Browser: "its cookie"})}
	fmt.Println(SendSolution(context.Background(), app, appKey, uri))
	fmt.Println(auth.Collect(uri.Challenge, func(g Grant) error {
		fmt.Println("signed in:", g.ID == ssb.IDOf(appKey))
		return nil
	}, "its cookie"))
	// Output:
	// <nil>
	// signed in: true
	// <nil>
}
