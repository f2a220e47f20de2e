package admin

import (
	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

func (s *pages) createPasswordLink(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	token, err := s.Community.CreatePasswordLink(r.Context(), r.Actor(), id)
	if err != nil {
		return r.Redo(err, s.showMember)
	}
	return r.Render("share", shared{Key: "members.password_link", URL: s.Site.LinkURL(community.PasswordLink, token), Back: website.MemberURL(id)})
}

func (s *pages) changePassword(r *website.Request) error {
	if err := s.Community.ChangePassword(r.Context(), *r.Session, r.PostForm.Get("current"), r.PostForm.Get("password")); err != nil {
		return r.Redo(err, s.showAccount)
	}
	return r.Done("/admin/account", "password_set")
}

func (s *pages) askRemovePassword(r *website.Request) error {
	return r.Ask(website.Question{Key: "account.remove_password", Back: "/admin/account"})
}

func (s *pages) removePassword(r *website.Request) error {
	if err := s.Community.RemovePassword(r.Context(), r.Actor(), r.Session.Member); err != nil {
		return err
	}
	return r.Done("/admin/account", "password_removed")
}
