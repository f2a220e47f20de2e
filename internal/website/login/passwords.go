package login

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

func (s *pages) showPasswordLogin(r *website.Request) error { return r.Render("password", nil) }

func (s *pages) logInByPassword(r *website.Request) error {
	token, err := s.Community.SignInByPassword(r.Context(), r.Value("login"), r.PostForm.Get("password"), describeBrowser(r, nil))
	s.Metrics.SignIn("password", err)
	if err != nil {
		return r.Redo(err, s.showPasswordLogin)
	}
	return r.SignedIn(token, r.Next())
}

func (s *pages) showPasswordLink(r *website.Request) error {
	link, err := s.Community.CheckLink(r.Context(), community.PasswordLink, r.Value("token"))
	if err != nil {
		return err
	}
	return r.Render("password-link", link.Member)
}

func (s *pages) usePasswordLink(r *website.Request) error {
	token, err := s.Community.UsePasswordLink(r.Context(), r.Value("token"), r.PostForm.Get("password"), describeBrowser(r, nil))
	s.Metrics.SignIn("password_link", err)
	if errors.Is(err, community.ErrNoLink) {
		return err
	} else if err != nil {
		return r.Redo(err, s.showPasswordLink)
	}
	return r.SignedIn(token, "/admin")
}
