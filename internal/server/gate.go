package server

import (
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/feature/gate"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/website"
)

// openTill returns nil for a room without a Lightning node.
func (s *Server) openTill() (*payment.Till, error) {
	if s.config.Lightning.Kind == "" {
		return nil, nil
	}
	node, err := s.config.Lightning.Node()
	if err != nil {
		return nil, err
	}
	key, err := s.Dir.RandomKey("sales", payment.KeySize)
	if err != nil {
		return nil, err
	}
	return payment.New(payment.Config{Settings: s.config, Node: node, Key: key, Community: s.Community, Metrics: s.Metrics, Log: s.log}), nil
}

// openGate returns nil for a room without services.
func (s *Server) openGate(tokens *apitoken.Verifier, till *payment.Till) (*gate.Gate, error) {
	if len(s.config.Services) == 0 {
		return nil, nil
	}
	key, err := s.Dir.RandomKey("gate", gate.KeySize)
	if err != nil {
		return nil, err
	}
	showPage, err := website.GatePages(website.Config{Settings: s.config, Site: s.Site, Community: s.Community, Log: s.log})
	if err != nil {
		return nil, err
	}
	g, err := gate.New(gate.Config{
		Settings: s.config, Site: s.Site, Key: key, Community: s.Community, Tokens: tokens, Till: till, Metrics: s.Metrics, Log: s.log,
		ShowPage: showPage,
	})
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, g)
	s.running.Go(func() { g.Run(s.ctx) })
	return g, nil
}
