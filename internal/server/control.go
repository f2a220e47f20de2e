package server

import (
	"encoding/json"
	"net/http"
	"time"

	"roomsrv/internal/datadir"
)

// syncInterval is how soon the room applies a change by a command that died before it
// could notify the daemon.
const syncInterval = time.Second

// serveControl answers the command line, on the socket in the data directory.
func (s *Server) serveControl() error {
	l, err := s.Dir.Listen()
	if err != nil {
		return err
	}
	answer := func(w http.ResponseWriter, v any) {
		_ = json.NewEncoder(w).Encode(v) // fails only if the command has exited
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+datadir.PeersPath, func(w http.ResponseWriter, _ *http.Request) {
		answer(w, s.Room.Online())
	})
	mux.HandleFunc("POST "+datadir.SyncPath, func(w http.ResponseWriter, r *http.Request) {
		if err := s.Community.Sync(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		answer(w, true)
	})
	mux.HandleFunc("POST "+datadir.HealthPath, func(w http.ResponseWriter, r *http.Request) {
		answer(w, s.Health.RunAll(r.Context()))
	})
	mux.HandleFunc("POST "+datadir.ReloadPath, func(w http.ResponseWriter, r *http.Request) {
		result := make(chan ReloadAnswer, 1)
		select {
		case s.reloadRequests <- result:
			answer(w, <-result)
		case <-r.Context().Done():
			answer(w, ReloadAnswer{Error: "the room is stopping"})
		}
	})
	s.serve(l, mux, nil)
	s.running.Go(s.keepInSync)
	return nil
}

// keepInSync logs only the first of a run of failures, since a damaged store fails every second.
func (s *Server) keepInSync() {
	wasFailing := false
	for tick := time.Tick(syncInterval); ; {
		select {
		case <-s.ctx.Done():
			return
		case <-tick:
		}
		err := s.Community.Sync(s.ctx)
		if err != nil && !wasFailing && s.ctx.Err() == nil {
			s.log.Error("cannot read the store's latest changes", "error", err)
		}
		wasFailing = err != nil
	}
}
