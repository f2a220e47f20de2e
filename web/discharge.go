package web

import "roomsrv/internal/community"

func (s *server) dischargeRoutes() []route { return nil }

func (s *server) hasApprovals() bool { return false }

func (s *server) offerDischargeRights(*request, func(community.Right, string)) {}
