package server

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"sync"

	"roomsrv/internal/config"
	"roomsrv/internal/server/health"
	"roomsrv/internal/website"
)

// A deployment is all that is made from one reading of the settings: the website, and
// what the features have added. A reload makes another, and puts it in this one's place.
type deployment struct {
	config  *config.Config
	website *website.Website
	handler http.Handler
	checks  []health.Check
	onServe []func()
	tasks   []func(context.Context)
	closers []io.Closer // in the order of opening

	stop    context.CancelFunc // nil until it serves
	running sync.WaitGroup
}

// deploy has all new requests served by d. It returns the deployment that did so before,
// which the caller must close, or nil.
func (s *Server) deploy(d *deployment) *deployment {
	var ctx context.Context
	ctx, d.stop = context.WithCancel(s.ctx)
	for _, f := range d.onServe {
		f()
	}
	for _, task := range d.tasks {
		d.running.Go(func() { task(ctx) })
	}
	former := s.current.Swap(d)
	s.Health.Set(d.checks)
	return former
}

func (d *deployment) close() error {
	if d.stop != nil {
		d.stop()
	}
	d.running.Wait()
	var errs []error
	for _, c := range slices.Backward(d.closers) {
		errs = append(errs, c.Close())
	}
	d.closers = nil
	return errors.Join(errs...)
}

// serveCurrent passes a request to the present deployment, in which it stays to its end.
func (s *Server) serveCurrent(w http.ResponseWriter, r *http.Request) {
	s.current.Load().handler.ServeHTTP(w, r)
}

// settings returns those in force, with what reloads have changed.
func (s *Server) settings() *config.Config { return s.current.Load().config }
