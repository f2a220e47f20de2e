package server_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"roomsrv/internal/config"
	"roomsrv/internal/server"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestAReloadKeepsPeersSessionsAndLimits(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t, "--config", clitest.TempFile(t, ""), "--limits-count-loopback", "--limits-requests-per-minute", "3")
	alice := r.Add("alice", store.RoleMember)
	app, b := r.Connect(alice, nil), r.SignedIn(alice)
	b.Get("/whoami").Expect(http.StatusOK)

	must(t, r.ReloadWith(""))
	must(t, app.Call(t.Context(), nil, "whoami"))
	b.Get("/whoami").Expect(http.StatusOK, `"member"`)
	must(t, r.ReloadWith(""))
	b.Get("/whoami").Expect(http.StatusTooManyRequests)
}

// A probe is a feature that records what becomes of it.
type probe struct {
	name    string
	fails   bool
	opened  *atomic.Int32 // counts the calls of Keep's function
	serves  atomic.Bool
	stopped atomic.Bool
	closed  atomic.Bool
}

func (p *probe) Open(env *server.Env) error {
	server.Keep(env, "probe", func(*server.Env) int32 { return p.opened.Add(1) })
	env.OnServe(func() { p.serves.Store(true) })
	env.Go(func(ctx context.Context) {
		<-ctx.Done()
		p.stopped.Store(true)
	})
	env.OnClose(p)
	env.Wrap(func(http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, p.name) })
	})
	if p.fails {
		return errors.New("the probe cannot open")
	}
	return nil
}

func (p *probe) Close() error {
	p.closed.Store(true)
	return nil
}

func TestAReloadHappensWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	r, opened := roomtest.Start(t), new(atomic.Int32)
	reload := func(p *probe, level string) (server.Reloaded, error) {
		p.opened = opened
		return r.Reload(func() (*config.Config, []server.Feature, error) {
			c, _, err := r.LoadSettings()
			must(t, errors.Join(err, c.Flags().Set("log-level", level), c.Flags().Set("domain", "other.test")))
			return c, []server.Feature{p}, nil
		})
	}
	first, broken, second := &probe{name: "first"}, &probe{name: "broken", fails: true}, &probe{name: "second"}

	result, err := reload(first, "debug")
	if err != nil || !slices.Equal(result.NeedRestart, []string{"domain"}) || !first.serves.Load() {
		t.Fatalf("the first reload: %v, %v", result, err)
	}
	_, err = reload(broken, "error")
	if err == nil || broken.serves.Load() || !broken.closed.Load() || first.stopped.Load() || first.closed.Load() {
		t.Errorf("a failed reload has changed something, or left something open: %v", err)
	}
	r.Browser().Get("/").Expect(http.StatusOK, "first")
	_, err = r.Reload(r.LoadSettings)
	must(t, err)
	if !first.stopped.Load() || !first.closed.Load() {
		t.Error("what was replaced goes on")
	}

	_, err = reload(second, "error")
	must(t, err)
	r.Browser().Get("/").Expect(http.StatusOK, "second")
	if n := strings.Count(r.Log.String(), "reloaded the settings"); n != 2 {
		t.Errorf("%d reloads are in the log, and the last should be below its level", n)
	}
	must(t, r.Close())
	if opened.Load() != 1 || !second.stopped.Load() || !second.closed.Load() {
		t.Errorf("the kept state was made %d times, or the last feature was not closed", opened.Load())
	}
}
