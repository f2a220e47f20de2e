package server

import (
	"context"
	"os"
	"strings"
	"sync"

	"roomsrv/internal/server/systemd"
)

// A reloadRequest is that of the command line, which waits for the answer.
type reloadRequest chan<- ReloadAnswer

// A ReloadAnswer is what the command line is told of a reload.
type ReloadAnswer struct {
	Reloaded
	Error string `json:"error,omitempty"` // why nothing has changed
}

// Run serves until ctx ends, and then closes the server. It reloads the settings for each
// of the signals and when the command line asks, and keeps the service manager informed.
func (s *Server) Run(ctx context.Context, load Loader, signals <-chan os.Signal, manager systemd.Notifier) error {
	serving := "Serving " + s.Site.URL
	reload := func() ReloadAnswer {
		manager.Reloading()
		result, err := s.Reload(load)
		switch {
		case err != nil:
			manager.Ready(serving + "; the last reload failed: " + err.Error())
			return ReloadAnswer{Error: err.Error()}
		case len(result.NeedRestart) > 0:
			manager.Ready(serving + "; a restart is needed for: " + strings.Join(result.NeedRestart, ", "))
		default:
			manager.Ready(serving)
		}
		return ReloadAnswer{Reloaded: result}
	}

	manager.Ready(serving)
	var watchdog sync.WaitGroup
	defer watchdog.Wait()
	watchdog.Go(func() { manager.FeedWatchdog(ctx, s.probe) })
	for {
		select {
		case <-signals:
			reload()
		case answer := <-s.reloadRequests:
			answer <- reload()
		case <-ctx.Done():
			s.log.Info("stopping")
			manager.Stopping()
			return s.Close()
		}
	}
}

// probe takes the locks that every connection and every change needs, and reads the store.
// An error is no hang, and a restart would not mend it.
func (s *Server) probe() {
	s.Room.Stats()
	_ = s.Community.Sync(s.ctx)
}
