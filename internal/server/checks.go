package server

import (
	"context"
	"fmt"
	"time"

	"roomsrv/internal/datadir"
	"roomsrv/internal/server/health"
)

// ownChecks returns the checks of the core, which need no network.
func (s *Server) ownChecks() []health.Check {
	checks := []health.Check{
		{Name: "disk", Mend: datadir.DiskAdvice(s.Dir.Path), Run: s.Dir.CheckDisk, Interval: time.Minute},
		{Name: "store", Run: s.checkStore, Interval: 6 * time.Hour, Timeout: 10 * time.Minute},
		{Name: "keys", Mend: datadir.RestoreAdvice(s.Dir.Path), Run: s.checkKeys},
		{
			Name: "backups", Run: s.backups.check, Interval: time.Minute,
			Mend: "let the room write to its backup directory, or set another as dir under [backup]; " +
				"then run: roomsrv reload",
		},
	}
	if s.Listeners.HTTPS != nil {
		checks = append(checks, health.Check{
			Name: "renewal", Interval: time.Minute,
			Run: func(ctx context.Context) (string, error) { return s.Certs.Check(ctx) },
			Mend: "the host's DNS must lead here and port 443 be open, and then 'roomsrv reload' tries again; " +
				"with --tls-cert, replace the files",
		})
	}
	return checks
}

func (s *Server) checkStore(ctx context.Context) (string, error) {
	return "it is sound", s.Dir.CheckStore(ctx)
}

// noteLostKeys must come before the features open, since they make such keys anew.
func (s *Server) noteLostKeys() {
	if lost, _ := s.Dir.LostKeys(s.ctx); len(lost) > 0 { // checkKeys reports an error
		s.lostKeys.Store(&lost)
	}
}

// checkKeys goes on failing for a key that was made anew, until the room is restarted.
func (s *Server) checkKeys(ctx context.Context) (string, error) {
	if replaced := s.lostKeys.Load(); replaced != nil {
		return "", s.Dir.LostKeysError(*replaced)
	}
	lost, err := s.Dir.LostKeys(ctx)
	if len(lost) > 0 {
		return "", s.Dir.LostKeysError(lost)
	}
	if err != nil {
		return "", fmt.Errorf("reading the list of key files: %w", err)
	}
	return "none is missing", nil
}

// startChecks says what is wrong before the start is over, and goes on watching.
func (s *Server) startChecks() error {
	for _, check := range s.ownChecks() {
		s.Health.Run(s.ctx, check.Name)
	}
	if lost := s.lostKeys.Load(); lost != nil {
		_ = s.Dir.ForgetKeys(s.ctx, *lost) // at worst, the next start says it again
	}
	s.running.Go(func() { s.Health.Watch(s.ctx) })
	s.running.Go(func() { s.backups.run(s.ctx) })

	s.Metrics.Gauge("troubles", "Checks that fail, each with a notice on the dashboard.", func() float64 {
		return float64(len(s.Health.Troubles()))
	})
	s.Metrics.Gauge("last_backup_timestamp_seconds", "When the newest scheduled backup was made, or 0.", func() float64 {
		newest, _ := s.backups.newest()
		return float64(max(0, newest.Made.Unix()))
	})
	if s.Certs != nil {
		s.Metrics.Gauge("certificate_days_left", "Of the room's own certificate that ends first.", func() float64 {
			return s.Certs.TimeLeft(s.ctx).Hours() / 24
		})
	}
	return nil
}
