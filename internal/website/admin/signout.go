package admin

import (
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

func (s *pages) askSignOut(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	page := struct {
		ID        ssb.ID
		Leftovers []leftoverGroup
	}{ID: id}
	if id == r.Session.Member {
		page.Leftovers, err = s.leftovers(r)
		if err != nil {
			return err
		}
	}
	return r.Render("sign-out", page)
}

// signOut ends all sessions of a member, who may be the one asking.
func (s *pages) signOut(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	if id == r.Session.Member {
		return s.signSelfOut(r)
	}
	end := s.Community.EndSessions
	if r.PostForm.Has("suspend") {
		end = s.Community.Suspend
	}
	if err := end(r.Context(), r.Actor(), id); err != nil {
		return r.Redo(err, s.askSignOut)
	}
	return r.Done(website.MemberURL(id), "signed_out")
}

// signSelfOut suspends nothing: that would lock out a member who has only a password,
// and let a thief switch off the passkey that holds them back.
func (s *pages) signSelfOut(r *website.Request) error {
	if err := s.endTicked(r); err != nil {
		return r.Redo(err, s.askSignOut)
	}
	me := r.Session.Member
	err := s.auth.InvalidateFunc(me, func() error { return s.Community.EndSessions(r.Context(), r.Actor(), me) })
	if err != nil {
		return err
	}
	if err := r.SignOut(); err != nil {
		return err
	}
	return r.Render("signed-out", website.SignInURL(website.ReviewPath))
}
