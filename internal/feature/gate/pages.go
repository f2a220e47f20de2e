package gate

import (
	"errors"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

type pages struct {
	*website.Website
	gate *Gate
}

// enterService sends a member on to a service's host, which sent them here.
func (s *pages) enterService(r *website.Request) error {
	if r.Session == nil {
		return r.Redirect(website.SignInURL(r.URL.RequestURI()))
	}
	target, err := s.gate.EntryURL(r.PathValue("name"), *r.Session, r.Form)
	if errors.Is(err, ErrNoService) {
		return website.ErrNotFound
	} else if err != nil {
		return err
	}
	return r.Redirect(target)
}

func (s *pages) listServices(r *website.Request) (err error) {
	page := struct {
		website.Listing[payment.PaidToken]
		Services    []*Service
		ShowsTokens bool
	}{Services: s.gate.config.Services, ShowsTokens: s.gate.config.Seller != nil && r.May(community.Administer)}
	if page.ShowsTokens {
		s.gate.state.settle()
		seqOf := func(t payment.PaidToken) int64 { return t.Seq }
		page.Listing, err = website.List(r, seqOf, func(p store.Page) ([]payment.PaidToken, error) {
			return payment.ListTokens(r.Context(), s.Community, r.Actor(), p)
		})
		if err != nil {
			return err
		}
	}
	return r.Render("gate/services", page)
}

func (s *pages) askRevokePaidToken(r *website.Request) error {
	token, err := payment.GetToken(r.Context(), s.Community, r.Actor(), r.PathSeq())
	if err != nil {
		return err
	}
	name := r.T("paid.name", token.Seq, token.Service)
	return r.Ask(website.Question{Key: "paid.revoke", What: name, Back: "/admin/services"})
}

func (s *pages) revokePaidToken(r *website.Request) error {
	if err := payment.RevokeToken(r.Context(), s.Community, r.Actor(), r.PathSeq()); err != nil {
		return err
	}
	return r.Done("/admin/services", "token_revoked")
}

// showError answers at a service's host.
func (s *pages) showError(w http.ResponseWriter, req *http.Request, page Page) {
	r := s.RequestAtOtherHost(w, req)
	r.Status = page.Status
	text := r.T("error."+page.Code, page.Args...)
	err := r.Render("gate/error", struct {
		Page
		Text     string
		CanRetry bool
	}{page, text, page.Code != "gate_price"})
	if err != nil {
		s.Log.Error("the error page failed", "error", err)
		http.Error(w, text, page.Status)
	}
}
