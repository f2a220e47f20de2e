package website

import (
	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/ssb"
)

// Opening a one-time link never uses it up, since chat apps and mail scanners
// open links too. Only its form does.

func (s *server) showLoginLink(r *request) error {
	link, err := s.Community.CheckLink(r.Context(), community.LoginLink, r.value("token"))
	if err != nil {
		return err
	}
	return r.ask(question{Key: "login.link", Who: link.Member, Back: "/", Welcome: true})
}

func (s *server) useLoginLink(r *request) error {
	token, err := s.Community.UseLoginLink(r.Context(), r.value("token"), r.browser(nil))
	if s.Metrics.SignIn("link", err); err != nil {
		return err
	}
	return r.signedIn(token, r.next())
}

func (s *server) showSetup(r *request) error {
	token := r.value("token")
	if _, err := s.Community.CheckLink(r.Context(), community.SetupLink, token); err != nil {
		return err
	}
	s.Room.WelcomeGuests(httpauth.ChallengeTTL)
	c, err := r.beginChallenge(setupState + token)
	if err != nil {
		return err
	}
	return r.render("setup", c)
}

func (s *server) finishSetup(r *request) error {
	token, makeKey := r.value("token"), r.Form.Has("make-key")
	if _, err := s.Community.CheckLink(r.Context(), community.SetupLink, token); err != nil {
		return err
	}
	id, err := r.formID()
	if makeKey {
		id, err = s.Dir.MakeAdminKey()
	}
	var session string
	if err == nil {
		session, err = s.Community.UseSetupLink(r.Context(), token, id, r.browser(nil))
	}
	if s.Metrics.SignIn("setup", err); err != nil {
		return r.redo(err, s.showSetup)
	}
	if !makeKey {
		return r.signedIn(session, "/admin")
	}
	if err := r.useSession(session); err != nil {
		return err
	}
	return r.render("key-made", struct {
		ID        ssb.ID
		File, Dir string
	}{id, s.Dir.AdminKeyFile(), s.Dir.Path})
}
