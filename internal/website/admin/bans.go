package admin

import (
	"roomsrv/internal/community"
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
	page := struct {
		ending
		Invitees []store.Member
		HasMore  bool
	}{}
	if page.ending, err = s.loadEnding(r, id); err != nil {
		return err
	}
	first := store.Page{Limit: website.PageSize + 1}
	if page.Invitees, err = s.Community.Members(r.Context(), r.Actor(), community.Invitees(id), first); err != nil {
		return err
	}
	if len(page.Invitees) > website.PageSize {
		page.Invitees, page.HasMore = page.Invitees[:website.PageSize], true
	}
	return r.Render("ban", page)
}

func (s *pages) ban(r *website.Request) error {
	id, err := r.FormID()
	if err != nil {
		return r.Redo(err, s.listBans)
	}
	done := "banned"
	if r.PostForm.Has("remove_invitees") {
		done = "banned_with_invitees"
		_, err = s.Community.BanWithInvitees(r.Context(), r.Actor(), id, r.Value("reason"), false)
	} else {
		err = s.Community.Ban(r.Context(), r.Actor(), id, r.Value("reason"), false)
	}
	if err != nil {
		return r.Redo(err, s.askBan)
	}
	return r.Done("/admin/bans", done)
}

func (s *pages) askUnban(r *website.Request) error { return r.AskAbout("bans.lift") }

func (s *pages) unban(r *website.Request) error {
	return r.ActOn(func(id ssb.ID) error { return s.Community.Unban(r.Context(), r.Actor(), id) }, "/admin/bans", "unbanned")
}
