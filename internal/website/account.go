package website

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

func (s *server) showAccount(r *request) error {
	ctx, me := r.Context(), r.session.Member
	member, memberErr := s.Community.Member(ctx, r.actor(), me)
	sessions, sessionsErr := s.Community.Sessions(ctx, r.actor(), me)
	invites, invitesErr := s.Community.Invites(ctx, r.actor(), &me, store.Page{})
	hasPassword, passwordErr := s.Community.HasPassword(ctx, *r.session)
	if err := errors.Join(memberErr, sessionsErr, invitesErr, passwordErr); err != nil {
		return err
	}
	return r.render("account", struct {
		store.Member
		Sessions    []store.Session
		Invites     []store.Invite
		HasPassword bool
	}{member, sessions, invites, hasPassword})
}

func (s *server) askEndSession(r *request) error {
	session, err := s.Community.SessionBySeq(r.Context(), r.pathSeq())
	if err != nil {
		return err
	} else if session.Member != r.session.Member {
		return community.ErrNoSession
	}
	return r.ask(question{Key: "account.end_session", What: session.Browser, Back: "/admin/account"})
}

func (s *server) endSession(r *request) error {
	if err := s.Community.EndSession(r.Context(), r.actor(), r.pathSeq()); err != nil {
		return err
	}
	if r.pathSeq() == r.session.Seq {
		return r.signedOut()
	}
	return r.done("/admin/account", "signed_out")
}

func (s *server) askSignOut(r *request) error { return r.askAbout("members.sign_out") }

// signOut ends all sessions of a member, who may be the one asking.
func (s *server) signOut(r *request) error {
	id, err := r.pathID()
	if err != nil {
		return err
	}
	if id == r.session.Member {
		if err := s.Auth.Invalidate(r.Context(), id); err != nil {
			return err
		}
		return r.signedOut()
	}
	if err := s.Community.EndSessions(r.Context(), r.actor(), id); err != nil {
		return err
	}
	return r.done(memberURL(id), "signed_out")
}
