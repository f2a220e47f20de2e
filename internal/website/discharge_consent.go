package website

// askVouch shows a member which service is asking. Only its buttons answer.
func (s *server) askVouch(r *request) error {
	party, err := s.Vouch.Question(r.Context(), r.actor(), r.PathValue("secret"))
	if err != nil {
		return err
	}
	return r.render("discharge", struct {
		Service             string
		AttestID, Moderated bool
	}{party.Name, party.AttestID, party.Moderated})
}

// answerVouch ends with a page that moves on by itself: the content security
// policy lets no form be redirected to another origin.
func (s *server) answerVouch(r *request) error {
	claim := r.value("answer") == "approve"
	if !claim && r.value("answer") != "refuse" {
		return errMalformed
	}
	party, err := s.Vouch.Answer(r.Context(), r.actor(), r.PathValue("secret"), claim)
	if err != nil {
		return err
	}
	outcome := "approved"
	if !claim {
		outcome = "refused"
	} else if party.Moderated {
		outcome = "waiting"
	}
	return r.render("discharge-answered", struct{ Service, Outcome, ReturnTo string }{
		party.Name, outcome, s.Vouch.ReturnURL(party.Name, r.value("return_to")),
	})
}
