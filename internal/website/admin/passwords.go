package admin

import (
	"roomsrv/internal/website"
)

func (s *pages) changePassword(r *website.Request) error {
	err := s.Community.ChangePassword(r.Context(), *r.Session, r.PostForm.Get("current"), r.PostForm.Get("password"))
	if err != nil {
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
