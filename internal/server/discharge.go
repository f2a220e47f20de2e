package server

import (
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/discharge"
)

// openVouch returns nil for a room that has no [[discharge]].
func (s *Server) openVouch(tokens *apitoken.Verifier) (*discharge.Service, error) {
	if len(s.config.Discharges) == 0 {
		return nil, nil
	}
	return discharge.New(s.Community, tokens, s.Site, s.config.Discharges)
}
