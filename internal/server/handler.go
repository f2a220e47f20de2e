package server

import (
	"errors"

	"roomsrv/internal/config"
	"roomsrv/internal/website"
	"roomsrv/internal/website/admin"
	"roomsrv/internal/website/login"
	"roomsrv/internal/website/public"
)

// newDeployment opens all that is served over HTTPS: the core's pages, and what the
// features add. State that must outlive a reload belongs to the Server.
func (s *Server) newDeployment(c *config.Config, features []Feature) (*deployment, error) {
	s.noteLostKeys()
	key, err := s.Dir.RandomKey("cookie", website.CookieKeySize)
	if err != nil {
		return nil, err
	}
	site, err := website.New(website.Config{
		Settings: c, Site: s.Site, CookieKey: key, Community: s.Community, Metrics: s.Metrics, Log: s.log,
		IsSelfSigned: func() bool { return s.Certs != nil && s.Certs.SelfSigned != "" },
	})
	if err != nil {
		return nil, err
	}
	if previous := s.current.Load(); previous != nil {
		site.ShareLimits(previous.website)
	}
	d := &deployment{
		config: c, website: site, handler: s.takeWebSockets(s.redirectFormerDomains(site)), checks: s.ownChecks(),
	}
	env := &Env{
		Settings: c, Site: s.Site, Dir: s.Dir, Community: s.Community, Room: s.Room, Website: site,
		Metrics: s.Metrics, Log: s.log, server: s, deployment: d,
	}
	public.Mount(site, s.Room, Keep(env, "claims", func(*Env) *public.Claims { return public.NewClaims() }))
	login.Mount(site, s.auth, s.Room, s.Dir)
	admin.Mount(site, s.auth, s.Room)
	admin.ShowTroubles(site, s.Health)
	for _, f := range features {
		if err := f.Open(env); err != nil {
			return nil, errors.Join(err, d.close())
		}
	}
	return d, nil
}
