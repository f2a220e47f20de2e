package server

import (
	"roomsrv/internal/bearer"
	"roomsrv/internal/vouch"
)

// openVouch returns nil for a room that has no [[discharge]].
func (s *Server) openVouch(tokens *bearer.Verifier) (*vouch.Service, error) {
	if len(s.config.Discharges) == 0 {
		return nil, nil
	}
	return vouch.New(s.Community, tokens, s.Site, s.config.Discharges)
}
