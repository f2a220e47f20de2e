package login

import "roomsrv/internal/website"

func (s *pages) showPasswordLogin(r *website.Request) error { return r.Render("password", nil) }

func (s *pages) logInByPassword(r *website.Request) error {
	token, err := s.Community.SignInByPassword(r.Context(), r.Value("login"), r.PostForm.Get("password"), r.Browser())
	s.Metrics.SignIn("password", err)
	if err != nil {
		return r.Redo(err, s.showPasswordLogin)
	}
	return r.SignedIn(token, r.Next())
}
