package server

import (
	"net/http"

	"roomsrv/internal/website"
	"roomsrv/internal/website/admin"
	"roomsrv/internal/website/login"
	"roomsrv/internal/website/public"
)

// newHandler returns all that is served over HTTPS: the core's pages, and what the
// features add.
func (s *Server) newHandler() (http.Handler, error) {
	key, err := s.Dir.RandomKey("cookie", website.CookieKeySize)
	if err != nil {
		return nil, err
	}
	s.Website, err = website.New(website.Config{
		Settings: s.config, Site: s.Site, CookieKey: key, Community: s.Community, Metrics: s.Metrics, Log: s.log,
		IsSelfSigned: func() bool { return s.Certs != nil && s.Certs.SelfSigned != "" },
	})
	if err != nil {
		return nil, err
	}
	public.Mount(s.Website)
	login.Mount(s.Website, s.auth, s.Room, s.Dir)
	admin.Mount(s.Website, s.auth, s.Room)

	env := &Env{
		Settings: s.config, Site: s.Site, Dir: s.Dir, Community: s.Community, Room: s.Room, Website: s.Website,
		Metrics: s.Metrics, Log: s.log, server: s, handler: s.takeWebSockets(s.Website),
	}
	for _, f := range s.features {
		if err := f.Open(env); err != nil {
			return nil, err
		}
	}
	return env.handler, nil
}
