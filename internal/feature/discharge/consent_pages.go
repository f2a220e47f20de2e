package discharge

import (
	"roomsrv/internal/website"
)

// askConsent shows a member which service is asking. Only its buttons answer.
func (s *pages) askConsent(r *website.Request) error {
	party, err := s.service.Question(r.Context(), r.Actor(), r.PathValue("secret"))
	if err != nil {
		return err
	}
	return r.Render("discharge/consent", struct {
		Service             string
		AttestID, Moderated bool
	}{party.Name, party.AttestID, party.Moderated})
}

// answerConsent ends with a page that moves on by itself: the content security
// policy lets no form be redirected to another origin.
func (s *pages) answerConsent(r *website.Request) error {
	claim := r.Value("answer") == "approve"
	if !claim && r.Value("answer") != "refuse" {
		return website.ErrMalformed
	}
	party, err := s.service.Answer(r.Context(), r.Actor(), r.PathValue("secret"), claim)
	if err != nil {
		return err
	}
	outcome := "approved"
	if !claim {
		outcome = "refused"
	} else if party.Moderated {
		outcome = "waiting"
	}
	return r.Render("discharge/answered", struct{ Service, Outcome, ReturnTo string }{
		party.Name, outcome, party.returnURL(r.Value("return_to")),
	})
}
