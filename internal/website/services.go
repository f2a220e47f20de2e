package website

import (
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/store"
)

func (s *server) offerServiceRights(r *request, offer func(community.Right, string)) {
	for _, service := range s.Settings.Services {
		if r.may(community.UseService(service.Role)) {
			offer(community.Right{Kind: community.ServiceRight, Name: service.Name}, r.locale.T("services.right", service.Name))
		}
	}
}

func (s *server) listServices(r *request) (err error) {
	page := struct {
		listing[store.PaidToken]
		Services    []*config.Service
		ShowsTokens bool
	}{Services: s.Settings.Services, ShowsTokens: s.Till != nil && r.may(community.Administer)}
	if page.ShowsTokens {
		s.Gate.Settle()
		page.listing, err = list(r, func(t store.PaidToken) int64 { return t.Seq }, func(p store.Page) ([]store.PaidToken, error) {
			return s.Community.PaidTokens(r.Context(), r.actor(), p)
		})
		if err != nil {
			return err
		}
	}
	return r.render("services", page)
}

func (s *server) askRevokePaidToken(r *request) error {
	token, err := s.Community.PaidToken(r.Context(), r.actor(), r.pathSeq())
	if err != nil {
		return err
	}
	return r.ask(question{Key: "paid.revoke", What: r.locale.T("paid.name", token.Seq, token.Service), Back: "/admin/services"})
}

func (s *server) revokePaidToken(r *request) error {
	if err := s.Community.RevokePaidToken(r.Context(), r.actor(), r.pathSeq()); err != nil {
		return err
	}
	return r.done("/admin/services", "token_revoked")
}
