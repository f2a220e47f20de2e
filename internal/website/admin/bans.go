package admin

import (
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

func (s *pages) listBans(r *website.Request) error {
	bans, err := website.List(r, func(b store.Ban) int64 { return b.Seq }, func(p store.Page) ([]store.Ban, error) {
		return s.Community.Bans(r.Context(), r.Actor(), p)
	})
	if err != nil {
		return err
	}
	return r.Render("bans", bans)
}

func (s *pages) askBan(r *website.Request) error {
	id, err := r.FormID()
	if err != nil {
		return r.Redo(err, s.listBans)
	}
	return r.Ask(website.Question{Key: "bans.add", Who: &id, Reason: true, Back: website.MemberURL(id)})
}

func (s *pages) ban(r *website.Request) error {
	id, err := r.FormID()
	if err == nil {
		err = s.Community.Ban(r.Context(), r.Actor(), id, r.Value("reason"), false)
	}
	if err != nil {
		return r.Redo(err, s.askBan)
	}
	return r.Done("/admin/bans", "banned")
}

func (s *pages) askUnban(r *website.Request) error { return r.AskAbout("bans.lift") }

func (s *pages) unban(r *website.Request) error {
	return r.ActOn(func(id ssb.ID) error { return s.Community.Unban(r.Context(), r.Actor(), id) }, "/admin/bans", "unbanned")
}
