package login

import (
	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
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
	token, err := s.Community.UseLoginLink(r.Context(), r.Value("token"), describeBrowser(r, nil))
	s.Metrics.SignIn("link", err)
	if err != nil {
		return err
	}
	return r.SignedIn(token, r.Next())
}

func (s *pages) showSetup(r *website.Request) error {
	token := r.Value("token")
	if _, err := s.Community.CheckLink(r.Context(), community.SetupLink, token); err != nil {
		return err
	}
	s.room.WelcomeGuests(httpauth.ChallengeTTL)
	c, err := s.beginChallenge(r, setupState+token)
	if err != nil {
		return err
	}
	return r.Render("setup", c)
}

func (s *pages) finishSetup(r *website.Request) error {
	token, makeKey := r.Value("token"), r.Form.Has("make-key")
	if _, err := s.Community.CheckLink(r.Context(), community.SetupLink, token); err != nil {
		return err
	}
	id, err := r.FormID()
	if makeKey {
		id, err = s.dir.MakeAdminKey()
	}
	var session string
	if err == nil {
		session, err = s.Community.UseSetupLink(r.Context(), token, id, describeBrowser(r, nil))
	}
	s.Metrics.SignIn("setup", err)
	if err != nil {
		return r.Redo(err, s.showSetup)
	}
	if !makeKey {
		return r.SignedIn(session, "/admin")
	}
	if err := r.UseSession(session); err != nil {
		return err
	}
	return r.Render("key-made", struct {
		ID        ssb.ID
		File, Dir string
	}{id, s.dir.AdminKeyFile(), s.dir.Path})
}
