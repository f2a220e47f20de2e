package login

import "roomsrv/internal/website"

func (s *pages) logInByPasskey(r *website.Request) error {
	token, err := s.passkeys.FinishSignIn(r)
	s.Metrics.SignIn("passkey", err)
	if err != nil {
		return r.Redo(err, func(r *website.Request) error { return s.renderLogin(r, "", loginPage{}) })
	}
	return r.SignedIn(token, r.Next())
}
