package admin

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) showAccount(r *website.Request) error {
	ctx, me := r.Context(), r.Session.Member
	member, memberErr := s.Community.Member(ctx, r.Actor(), me)
	sessions, sessionsErr := s.Community.Sessions(ctx, r.Actor(), me)
	invites, invitesErr := s.Community.Invites(ctx, r.Actor(), &me, store.Page{})
	hasPassword, passwordErr := s.Community.HasPassword(ctx, *r.Session)
	if err := errors.Join(memberErr, sessionsErr, invitesErr, passwordErr); err != nil {
		return err
	}
	return r.Render("account", struct {
		store.Member
		Sessions    []store.Session
		Invites     []store.Invite
		HasPassword bool
	}{member, sessions, invites, hasPassword})
}

func (s *pages) askEndSession(r *website.Request) error {
	session, err := s.Community.SessionBySeq(r.Context(), r.PathSeq())
	if err != nil {
		return err
	} else if session.Member != r.Session.Member {
		return community.ErrNoSession
	}
	return r.Ask(website.Question{Key: "account.end_session", What: session.Browser, Back: "/admin/account"})
}

func (s *pages) endSession(r *website.Request) error {
	if err := s.Community.EndSession(r.Context(), r.Actor(), r.PathSeq()); err != nil {
		return err
	}
	if r.PathSeq() == r.Session.Seq {
		return r.SignedOut()
	}
	return r.Done("/admin/account", "signed_out")
}

func (s *pages) askSignOut(r *website.Request) error { return r.AskAbout("members.sign_out") }

// signOut ends all sessions of a member, who may be the one asking.
func (s *pages) signOut(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	if id == r.Session.Member {
		if err := s.auth.Invalidate(r.Context(), id); err != nil {
			return err
		}
		return r.SignedOut()
	}
	if err := s.Community.EndSessions(r.Context(), r.Actor(), id); err != nil {
		return err
	}
	return r.Done(website.MemberURL(id), "signed_out")
}
