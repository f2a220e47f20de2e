package login

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

// Opening a one-time link never uses it up, since chat apps and mail scanners
// open links too. Only its form does.

func (s *pages) showLoginLink(r *website.Request) error {
	link, err := s.Community.CheckLink(r.Context(), community.LoginLink, r.Value("token"))
	if err != nil {
		return err
	}
	return r.Ask(website.Question{Key: "login.link", Who: link.Member, Back: "/", Welcome: true})
}

func (s *pages) useLoginLink(r *website.Request) error {
	token, err := s.Community.UseLoginLink(r.Context(), r.Value("token"), r.Browser())
	s.Metrics.SignIn("link", err)
	if err != nil {
		return err
	}
	return r.SignedIn(token, r.Next())
}

// A welcome link and a password link have the same page, on which their member adds
// a passkey or a password. For a welcome link it also has the room's code.

func (s *pages) showWelcome(r *website.Request) error {
	link, err := s.Community.CheckWelcomeLink(r.Context(), r.Value("token"))
	if err != nil {
		return err
	}
	return r.Render("welcome", struct {
		store.Link
		IsWelcome bool
	}{link, link.Purpose == string(community.WelcomeLink)})
}

func (s *pages) setPasswordByLink(r *website.Request) error {
	token, err := s.Community.UsePasswordLink(r.Context(), r.Value("token"), r.PostForm.Get("password"), r.Browser())
	return s.finishWelcome(r, token, err)
}

func (s *pages) beginPasskeyByLink(r *website.Request) error {
	link, err := s.Community.CheckWelcomeLink(r.Context(), r.Value("token"))
	if err != nil {
		return err
	}
	return s.passkeys.BeginRegistration(r, *link.Member)
}

func (s *pages) addPasskeyByLink(r *website.Request) error {
	link, err := s.Community.CheckWelcomeLink(r.Context(), r.Value("token"))
	if err != nil {
		return err
	}
	passkey, err := s.passkeys.FinishRegistration(r, *link.Member)
	if err != nil {
		return r.Redo(err, s.showWelcome)
	}
	token, err := s.Community.AddPasskeyByLink(r.Context(), r.Value("token"), passkey, r.Browser())
	return s.finishWelcome(r, token, err)
}

func (s *pages) finishWelcome(r *website.Request, token string, err error) error {
	s.Metrics.SignIn("password_link", err)
	switch {
	case errors.Is(err, community.ErrNoLink):
		return err
	case err != nil:
		return r.Redo(err, s.showWelcome)
	}
	return r.SignedIn(token, r.Next())
}
