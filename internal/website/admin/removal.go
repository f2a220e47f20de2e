package admin

import (
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// An ending lists what will end when a key is removed, banned or replaced.
type ending struct {
	ID       ssb.ID
	Invites  []store.Invite
	Holdings []website.Holding
}

func (s *pages) loadEnding(r *website.Request, id ssb.ID) (ending, error) {
	invites, err := s.Community.Invites(r.Context(), r.Actor(), &id, store.Page{})
	if err != nil {
		return ending{}, err
	}
	holdings, err := r.Holdings(id)
	return ending{id, invites, holdings}, err
}

// showEnding answers with a page about the key in the path.
func (s *pages) showEnding(r *website.Request, page string) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	data, err := s.loadEnding(r, id)
	if err != nil {
		return err
	}
	return r.Render(page, data)
}

func (s *pages) askRemoveMember(r *website.Request) error { return s.showEnding(r, "member-remove") }

func (s *pages) removeMember(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	remove := s.Community.RemoveMember
	if r.PostForm.Has("take_invites") {
		remove = s.Community.RemoveAndTakeInvites
	}
	if err := remove(r.Context(), r.Actor(), id, false); err != nil {
		return r.Redo(err, s.askRemoveMember)
	}
	if id == r.Session.Member {
		return r.SignedOut()
	}
	return r.Done("/admin/members", "member_removed")
}

func (s *pages) askRemoveInvitees(r *website.Request) error {
	return r.AskAbout("members.remove_invitees")
}

func (s *pages) removeInvitees(r *website.Request) error {
	return s.editMember(r, "invitees_removed", func(id ssb.ID) error {
		_, err := s.Community.RemoveInvitees(r.Context(), r.Actor(), id)
		return err
	})
}

func (s *pages) askTakeInvites(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	return r.Ask(website.Question{Key: "members.take_over", Who: &id, Back: website.MemberURL(id), Welcome: true})
}

func (s *pages) takeInvites(r *website.Request) error {
	return r.ActOn(func(id ssb.ID) error {
		_, err := s.Community.TakeInvites(r.Context(), r.Actor(), id)
		return err
	}, "/admin/invites", "invites_taken")
}

func (s *pages) askReplaceKey(r *website.Request) error { return s.showEnding(r, "member-replace-key") }

func (s *pages) replaceKey(r *website.Request) error {
	old, err := r.PathID()
	if err != nil {
		return err
	}
	next, err := ssb.ParseID(r.Value("new_id"))
	if err != nil {
		return r.Redo(community.ErrBadID.At("new_id"), s.askReplaceKey)
	}
	if err := s.Community.ReplaceKey(r.Context(), r.Actor(), old, next); err != nil {
		return r.Redo(err, s.askReplaceKey)
	}
	if old == r.Session.Member {
		return r.SignedOut()
	}
	return r.Done(website.MemberURL(next), "key_replaced")
}
