package website

import (
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (s *server) listBans(r *request) error {
	bans, err := list(r, func(b store.Ban) int64 { return b.Seq }, func(p store.Page) ([]store.Ban, error) {
		return s.Community.Bans(r.Context(), r.actor(), p)
	})
	if err != nil {
		return err
	}
	return r.render("bans", bans)
}

func (s *server) askBan(r *request) error {
	id, err := r.formID()
	if err != nil {
		return r.redo(err, s.listBans)
	}
	return r.ask(question{Key: "bans.add", Who: &id, Reason: true, Back: memberURL(id)})
}

func (s *server) ban(r *request) error {
	id, err := r.formID()
	if err == nil {
		err = s.Community.Ban(r.Context(), r.actor(), id, r.value("reason"), false)
	}
	if err != nil {
		return r.redo(err, s.askBan)
	}
	return r.done("/admin/bans", "banned")
}

func (s *server) askUnban(r *request) error { return r.askAbout("bans.lift") }

func (s *server) unban(r *request) error {
	return r.actOn(func(id ssb.ID) error { return s.Community.Unban(r.Context(), r.actor(), id) }, "/admin/bans", "unbanned")
}
