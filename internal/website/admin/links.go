package admin

import (
	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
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
	link := s.Site.LinkURL(community.PasswordLink, token)
	return r.Render("share", shared{Key: "members.password_link", URL: link, Back: website.MemberURL(id)})
}

func (s *pages) createWelcomeLink(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	if err := s.shareWelcomeLink(r, id); err != nil {
		return r.Redo(err, s.showMember)
	}
	return nil
}

func (s *pages) shareWelcomeLink(r *website.Request, id ssb.ID) error {
	token, err := s.Community.CreateWelcomeLink(r.Context(), r.Actor(), id)
	if err != nil {
		return err
	}
	link := s.Site.LinkURL(community.WelcomeLink, token)
	return r.Render("share", shared{Key: "welcome.link", URL: link, Back: website.MemberURL(id)})
}
