package server

import (
	"errors"

	"roomsrv/internal/config"
)

// A Loader reads the settings afresh, into new features.
type Loader func() (*config.Config, []Feature, error)

// Reloaded is the result of a reload that worked.
type Reloaded struct {
	// NeedRestart are the settings that have changed, and keep their values until a restart.
	NeedRestart []string `json:"needRestart"`
	// NoFile says that the room has no settings file to read.
	NoFile bool `json:"noFile"`
}

// Reload takes up new settings, and drops no connection. If it fails, nothing has changed.
func (s *Server) Reload(load Loader) (Reloaded, error) {
	result, err := s.reload(load)
	if err != nil {
		s.log.Error("the settings were not reloaded, and the room runs on with those that it had", "error", err)
		return result, err
	}
	s.log.Info("reloaded the settings")
	if len(result.NeedRestart) > 0 {
		s.log.Warn("some settings change only with a restart", "settings", result.NeedRestart)
	}
	return result, nil
}

func (s *Server) reload(load Loader) (result Reloaded, err error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	if s.ctx.Err() != nil {
		return result, errors.New("the room is stopping")
	}
	read, features, err := load()
	if err != nil {
		return result, err
	}
	c, needRestart, err := s.config.Reloaded(read)
	if err != nil {
		return result, err
	}
	next, err := s.newDeployment(c, features)
	if err != nil {
		return result, err
	}

	s.config.Log.Level.Set(read.Log.Level.Level())
	s.Community.ReserveAliases(c.ReservedAliases())
	former := s.deploy(next)
	s.reloadCertificates()
	s.backups.reload()
	if err := former.close(); err != nil {
		s.log.Error("closing what the former settings had opened", "error", err)
	}
	return Reloaded{NeedRestart: needRestart, NoFile: read.File == ""}, nil
}

// reloadCertificates only logs a failure, which the check of the renewals then repeats.
func (s *Server) reloadCertificates() {
	if s.Certs == nil {
		return
	}
	if err := s.Certs.Reload(append(s.settings().Hosts(), s.formerDomains...)); err != nil {
		s.log.Error("the certificate does not cover all hosts", "error", err)
	}
}
