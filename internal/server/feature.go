package server

import (
	"context"
	"io"
	"log/slog"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/room"
	"roomsrv/internal/server/health"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/website"
)

// A Feature is an optional part of a room. Beside Open it may have the methods of
// [config.Section] and [community.SignOutHook], and bring commands.
type Feature interface {
	// Open adds the feature to a room. A feature that is not set up adds nothing.
	//
	// Each reload opens a new value of the feature, while the former one still serves, and
	// drops it if another feature fails to open. So Open must not affect the running
	// room: see [Keep] and [Env.OnServe].
	Open(*Env) error
}

// NewConfig returns the default settings of a room with these features.
func NewConfig(features []Feature) *config.Config {
	c := config.New()
	for _, f := range features {
		if section, ok := f.(config.Section); ok {
			c.Add(section)
		}
	}
	return c
}

// OpenCommunity returns the operations on a room, with its features' hooks. The
// daemon and the commands both use it, so that a change is the same from either.
func OpenCommunity(
	ctx context.Context, dir *datadir.Dir, c *config.Config, features []Feature, log *slog.Logger,
) (*community.Community, error) {
	opened, err := dir.Community(ctx, c, log)
	if err != nil {
		return nil, err
	}
	for _, f := range features {
		if hook, ok := f.(community.SignOutHook); ok {
			opened.AddSignOutHook(hook)
		}
	}
	return opened, nil
}

// An Env is what the core gives a feature.
type Env struct {
	Settings  *config.Config
	Site      community.Site
	Dir       *datadir.Dir
	Community *community.Community
	Room      *room.Room
	Website   *website.Website
	Metrics   *metrics.Metrics
	Log       *slog.Logger

	server     *Server
	deployment *deployment
	isKept     bool // what it starts lasts until the room stops
}

// Wrap puts a handler before the website, to take the requests for other hosts.
func (e *Env) Wrap(before func(next http.Handler) http.Handler) {
	e.deployment.handler = before(e.deployment.handler)
}

// OnServe has f called when these settings take effect, just before their first request.
func (e *Env) OnServe(f func()) { e.deployment.onServe = append(e.deployment.onServe, f) }

// AddCheck has the room run a check regularly, and tell its admins of a failure.
func (e *Env) AddCheck(c health.Check) { e.deployment.checks = append(e.deployment.checks, c) }

// Go runs f in the background, once these settings take effect. Its context ends when a
// reload replaces them or the room starts to stop, and the room waits for it.
func (e *Env) Go(f func(context.Context)) {
	if e.isKept {
		e.server.running.Go(func() { f(e.server.ctx) })
	} else {
		e.deployment.tasks = append(e.deployment.tasks, f)
	}
}

// OnClose has c closed when these settings are replaced, though requests may then be under
// way; or else once nothing is served any more, and before the store is closed.
func (e *Env) OnClose(c io.Closer) {
	if e.isKept {
		e.server.closers = append(e.server.closers, c)
	} else {
		e.deployment.closers = append(e.deployment.closers, c)
	}
}

// Keep returns the state of this name, which outlives reloads. The function create runs
// once in the room's life. What it passes to its own Env's Go and OnClose lasts until the
// room stops, and only there may a feature watch the community or add a metric.
func Keep[T any](e *Env, name string, create func(*Env) T) T {
	state, ok := e.server.kept[name]
	if !ok {
		lasting := *e
		lasting.isKept = true
		state = create(&lasting)
		e.server.kept[name] = state
	}
	return state.(T)
}
