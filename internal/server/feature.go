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
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/website"
)

// A Feature is an optional part of a room. Beside Open it may have the methods of
// [config.Section] and [community.SignOutHook], and bring commands.
type Feature interface {
	// Open adds the feature to a room, before that serves its first request. A feature
	// that is not set up adds nothing.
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
func OpenCommunity(ctx context.Context, dir *datadir.Dir, c *config.Config, features []Feature, log *slog.Logger) (*community.Community, error) {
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

	server  *Server
	handler http.Handler
}

// Wrap puts a handler before the website, to take the requests for other hosts.
func (e *Env) Wrap(before func(next http.Handler) http.Handler) { e.handler = before(e.handler) }

// Go runs f in the background. Its context ends when the room starts to stop, and
// the room waits for it.
func (e *Env) Go(f func(context.Context)) { e.server.running.Go(func() { f(e.server.ctx) }) }

// OnClose has c closed once nothing is served any more, and before the store is.
func (e *Env) OnClose(c io.Closer) { e.server.closers = append(e.server.closers, c) }
