package server

import (
	"net/http"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/jsonrpc"
	"roomsrv/internal/website"
)

// handler returns all that is served over HTTPS.
func (s *Server) handler() (http.Handler, error) {
	tokenKey, err := s.Dir.TokenKey()
	if err != nil {
		return nil, err
	}
	tokens := &apitoken.Verifier{Community: s.Community, RoomKey: tokenKey.Public(), OtherKey: s.config.RPC.BiscuitPublicKey}
	vouching, err := s.openVouch(tokens)
	if err != nil {
		return nil, err
	}
	till, err := s.openTill()
	if err != nil {
		return nil, err
	}
	gate, err := s.openGate(tokens, till)
	if err != nil {
		return nil, err
	}
	pages, err := website.New(website.Config{
		Settings: s.config, Site: s.Site, Dir: s.Dir, Community: s.Community, Room: s.Room, Auth: s.auth, Metrics: s.Metrics, Log: s.log,
		TokenKey: tokenKey, Vouch: vouching, Gate: gate, Till: till,
		RPC: &jsonrpc.Handler{Tokens: tokens, Community: s.Community, Room: s.Room, Site: s.Site, Log: s.log},
	})
	if gate != nil {
		return gate.Before(s.takeWebSockets(pages)), err // a service's WebSockets are its own
	}
	return s.takeWebSockets(pages), err
}
