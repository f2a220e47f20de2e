package server

import (
	"net/http"

	"roomsrv/web"
)

// handler returns all that is served over HTTPS.
func (s *Server) handler() (http.Handler, error) {
	website, err := web.New(web.Config{
		Settings: s.config, Site: s.Site, Dir: s.Dir, Community: s.Community, Room: s.Room, Auth: s.auth, Metrics: s.Metrics, Log: s.log,
	})
	return s.takeWebSockets(website), err
}
