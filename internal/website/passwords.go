package website

import (
	"errors"

	"roomsrv/internal/community"
)

func (s *server) showPasswordLogin(r *request) error { return r.render("password", nil) }

func (s *server) logInByPassword(r *request) error {
	token, err := s.Community.SignInByPassword(r.Context(), r.value("login"), r.PostForm.Get("password"), r.browser(nil))
	if s.Metrics.SignIn("password", err); err != nil {
		return r.redo(err, s.showPasswordLogin)
	}
	return r.signedIn(token, r.next())
}

func (s *server) showPasswordLink(r *request) error {
	link, err := s.Community.CheckLink(r.Context(), community.PasswordLink, r.value("token"))
	if err != nil {
		return err
	}
	return r.render("password-link", link.Member)
}

func (s *server) usePasswordLink(r *request) error {
	token, err := s.Community.UsePasswordLink(r.Context(), r.value("token"), r.PostForm.Get("password"), r.browser(nil))
	if s.Metrics.SignIn("password_link", err); errors.Is(err, community.ErrNoLink) {
		return err
	} else if err != nil {
		return r.redo(err, s.showPasswordLink)
	}
	return r.signedIn(token, "/admin")
}

func (s *server) createPasswordLink(r *request) error {
	id, err := r.pathID()
	if err != nil {
		return err
	}
	token, err := s.Community.CreatePasswordLink(r.Context(), r.actor(), id)
	if err != nil {
		return r.redo(err, s.showMember)
	}
	return r.render("share", shared{Key: "members.password_link", URL: s.Site.LinkURL(community.PasswordLink, token), Back: memberURL(id)})
}

func (s *server) changePassword(r *request) error {
	if err := s.Community.ChangePassword(r.Context(), *r.session, r.PostForm.Get("current"), r.PostForm.Get("password")); err != nil {
		return r.redo(err, s.showAccount)
	}
	return r.done("/admin/account", "password_set")
}

func (s *server) askRemovePassword(r *request) error {
	return r.ask(question{Key: "account.remove_password", Back: "/admin/account"})
}

func (s *server) removePassword(r *request) error {
	if err := s.Community.RemovePassword(r.Context(), r.actor(), r.session.Member); err != nil {
		return err
	}
	return r.done("/admin/account", "password_removed")
}
