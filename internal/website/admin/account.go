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
	methods, methodsErr := s.Community.SignInMethods(ctx, me)
	if err := errors.Join(memberErr, sessionsErr, invitesErr, methodsErr); err != nil {
		return err
	}
	return r.Render("account", struct {
		store.Member
		Sessions []store.Session
		Invites  []store.Invite
		Methods  community.SignInMethods
	}{member, sessions, invites, methods})
}

func (s *pages) askEndSession(r *website.Request) error {
	session, err := s.Community.SessionBySeq(r.Context(), r.PathSeq())
	if err != nil {
		return err
	}
	if session.Member != r.Session.Member {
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
