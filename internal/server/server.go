// Package server wires the parts of the daemon together, opens its listeners, and
// starts and stops it.
package server

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
	"roomsrv/internal/room"
	"roomsrv/internal/server/certs"
	"roomsrv/internal/server/health"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// shutdownGrace is how long requests under way get to finish.
const shutdownGrace = 2 * time.Second

// A Server is a running room.
type Server struct {
	Site      community.Site
	SetupURL  string // the link that makes the first admin; empty if there is one
	Dir       *datadir.Dir
	Community *community.Community
	Room      *room.Room
	Website   *website.Website // as it was at the start; a reload makes another
	Health    *health.Monitor
	Metrics   *metrics.Metrics
	Certs     *certs.Source // nil behind a proxy
	Listeners Listeners

	config   *config.Config // as at the start
	features []Feature      // likewise
	log      *slog.Logger
	auth     *httpauth.Server
	ctx      context.Context // ends when the server starts to stop
	stop     context.CancelFunc
	running  sync.WaitGroup
	http     []*http.Server
	current  atomic.Pointer[deployment]

	formerDomains  []string
	lostKeys       atomic.Pointer[[]string] // files that were made anew since the start
	backups        *backups
	reloadRequests chan reloadRequest // never closed

	reloading sync.Mutex // held by a reload and by Close; guards what follows
	kept      map[string]any
	closers   []io.Closer // in the order of opening
}

// Start runs a room until [Server.Close]. When it returns, all is being served.
// The settings must come from [NewConfig] for the same features.
func Start(ctx context.Context, c *config.Config, features []Feature, log *slog.Logger) (*Server, error) {
	s := &Server{
		Metrics: metrics.New(), Health: health.NewMonitor(log), config: c, features: features, log: log,
		kept: map[string]any{}, reloadRequests: make(chan reloadRequest),
	}
	s.ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	// The ports come before the data, so that a busy one leaves no new room behind.
	for _, step := range []func() error{
		s.lockData, s.listen, s.openData, s.recordSettings, s.openRoom, s.serveHTTP, s.startChecks, s.serveControl,
	} {
		if err := step(); err != nil {
			return nil, errors.Join(datadir.ExplainDamage(err, c.Data), s.Close())
		}
	}
	return s, nil
}

func (s *Server) lockData() error {
	lock, err := datadir.Lock(s.config.Data)
	if err == nil {
		s.closers = append(s.closers, lock)
	}
	return err
}

func (s *Server) openData() (err error) {
	if s.Dir, err = datadir.Open(s.ctx, s.config.Data); err != nil {
		return err
	}
	s.closers = append(s.closers, s.Dir)
	if file := s.Dir.UpgradeBackup; file != "" {
		s.log.Info("upgraded the store; to undo that, restore the backup with the former release", "backup", file)
	}
	s.backups = newBackups(s.Dir, s.settings, s.log, func() { s.Health.Run(s.ctx, "backups") })
	s.Community, err = OpenCommunity(s.ctx, s.Dir, s.config, s.features, s.log)
	return err
}

// recordSettings stores what the flags say of the room, and makes the setup link.
func (s *Server) recordSettings() error {
	err := s.Community.ChangeSettings(s.ctx, community.Operator("serve"), func(to *store.Settings) {
		if s.config.Mode != "" {
			to.Mode = s.config.Mode
		}
		if s.config.AliasStyle != "" {
			to.AliasStyle = s.config.AliasStyle
		}
	})
	if err != nil {
		return err
	}
	if err := s.Community.ShortenSessions(s.ctx); err != nil {
		return err
	}
	if err := s.recordDomain(); err != nil {
		return err
	}
	s.Site = SiteOf(s.config, s.Community.ID(), s.Listeners)
	if err := s.Community.SetSite(s.ctx, s.Site); err != nil {
		return err
	}
	token, err := s.Community.CreateSetupLink(s.ctx)
	if token != "" {
		s.SetupURL = s.Site.LinkURL(community.SetupLink, token)
	}
	return err
}

func (s *Server) openRoom() error {
	s.auth = httpauth.NewServer(httpauth.Config{
		ID: s.Community.ID(), MaxPending: s.config.Limits.Challenges, Admit: s.Community.CheckSignIn, SignOut: s.signOut,
	})
	s.Community.Watch(func(change community.Change) {
		for _, id := range change.SignedOut {
			s.auth.Forget(id)
		}
	})
	s.Room = room.New(room.Config{
		Key: s.Dir.Key, Network: s.config.NetworkKey, Site: s.Site, Limits: s.config.Limits,
		Community: s.Community, Auth: s.auth, Metrics: s.Metrics, Log: s.log,
	})
	s.running.Go(func() { s.Room.Serve(s.Listeners.SSB) })
	return nil
}

// signOut keeps the cause of a failure from the app, which is sent its text.
func (s *Server) signOut(ctx context.Context, id ssb.ID) error {
	if err := s.Community.SignOut(ctx, id); err != nil {
		s.log.Error("signing a member out", "error", err)
		return errors.New("the room could not store the sign-out; try again")
	}
	return nil
}

func (s *Server) serveHTTP() error {
	first, err := s.newDeployment(s.config, s.features)
	if err != nil {
		return err
	}
	s.Website = first.website
	s.deploy(first)

	handler := http.HandlerFunc(s.serveCurrent)
	l, plain := s.Listeners, http.Handler(http.HandlerFunc(s.redirectToHTTPS))
	if l.HTTPS != nil {
		if s.Certs, err = certs.New(s.config, s.Dir.File(datadir.TLSDir), s.lookUpHost, s.log); err != nil {
			return err
		}
		s.closers = append(s.closers, s.Certs)
		if s.Certs.SelfSigned != "" {
			s.reloadCertificates() // to take in the former domains
		}
		plain = s.Certs.AnswerChallenges(plain)
		s.serve(l.HTTPS, handler, s.Certs.TLS)
	}
	s.serve(l.HTTP, plain, nil)
	s.serve(l.Proxy, s.trustProxy(handler), nil)
	s.serve(l.Metrics, s.diagnostics(), nil)
	return nil
}

// Close says goodbye to all peers, and stops within seconds.
func (s *Server) Close() error {
	s.stop() // ends event streams, which would hold up the shutdown
	s.reloading.Lock()
	defer s.reloading.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	for _, srv := range s.http {
		s.running.Go(func() {
			if srv.Shutdown(ctx) != nil {
				srv.Close()
			}
		})
	}
	if s.Listeners.SSB != nil {
		s.Listeners.SSB.Close()
	}
	if s.Room != nil {
		s.Room.Close()
	}
	s.running.Wait()

	var errs []error
	if d := s.current.Load(); d != nil {
		errs = append(errs, d.close())
	}
	for _, c := range slices.Backward(s.closers) {
		if err := c.Close(); !errors.Is(err, net.ErrClosed) {
			errs = append(errs, err)
		}
	}
	s.closers = nil
	return errors.Join(errs...)
}
