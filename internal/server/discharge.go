package server

import (
	"roomsrv/internal/bearer"
	"roomsrv/internal/vouch"
)

func (s *Server) openVouch(*bearer.Verifier) (*vouch.Service, error) { return nil, nil }
