package admin

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// After a theft, a member confirms what their sign-out has suspended, and ends what
// else the thief has left.

// A leftover is something that a thief could have made while signed in as a member.
type leftover struct {
	website.Holding
	Who *ssb.ID // the other member that it concerns, if any
}

// A leftoverGroup holds the leftovers of one kind.
type leftoverGroup struct {
	Key   string // of a table in the catalogue, with a title and a text
	Items []leftover
}

// leftovers returns the leftovers of the member who is signed in. Their own come first,
// so that a thief's token is gone before what it could make again.
func (s *pages) leftovers(r *website.Request) ([]leftoverGroup, error) {
	ctx, actor, me := r.Context(), r.Actor(), r.Session.Member
	methods, methodsErr := s.Community.SignInMethods(ctx, me)
	holdings, holdingsErr := r.Holdings(me)
	invites, invitesErr := s.Community.Invites(ctx, actor, &me, store.Page{})
	grants, grantsErr := s.Community.RecentGrants(ctx, *r.Session)
	if err := errors.Join(methodsErr, holdingsErr, invitesErr, grantsErr); err != nil {
		return nil, err
	}
	for _, invite := range invites {
		holdings = append(holdings, website.Holding{
			Key: fmt.Sprint("invite-", invite.Seq), Text: r.T("invites.name", invite.Seq) + " " + invite.Note,
			Created: invite.Created, End: func() error { return s.Community.RevokeInvite(ctx, actor, invite.Seq) },
		})
	}
	groups := []leftoverGroup{
		{Key: "review.methods", Items: ownLeftovers(s.workingMethods(r, methods))},
		{Key: "review.holdings", Items: ownLeftovers(holdings)},
		{Key: "review.links", Items: grantLeftovers(r, "link-", grants.Links, func(id ssb.ID) error {
			return s.Community.Suspend(ctx, actor, id)
		})},
		{Key: "review.roles", Items: grantLeftovers(r, "role-", grants.Roles, func(id ssb.ID) error {
			return s.Community.SetRole(ctx, actor, id, store.RoleMember, false)
		})},
		{Key: "review.admissions", Items: grantLeftovers(r, "member-", grants.Admissions, func(id ssb.ID) error {
			return s.Community.RemoveMember(ctx, actor, id, false)
		})},
	}
	return slices.DeleteFunc(groups, func(g leftoverGroup) bool { return len(g.Items) == 0 }), nil
}

// leftoversWithSessions puts the member's other sessions before their leftovers. The
// review page needs them, since it can be opened without signing out first.
func (s *pages) leftoversWithSessions(r *website.Request) ([]leftoverGroup, error) {
	sessions, sessionsErr := s.Community.Sessions(r.Context(), r.Actor(), r.Session.Member)
	groups, groupsErr := s.leftovers(r)
	if err := errors.Join(sessionsErr, groupsErr); err != nil {
		return nil, err
	}
	var others []website.Holding
	for _, session := range sessions {
		if session.Seq != r.Session.Seq {
			others = append(others, website.Holding{
				Key: fmt.Sprint("session-", session.Seq), Text: cmp.Or(session.Browser, r.T("account.unknown_browser")),
				Created: session.Created,
				End:     func() error { return s.Community.EndSession(r.Context(), r.Actor(), session.Seq) },
			})
		}
	}
	if len(others) == 0 {
		return groups, nil
	}
	return slices.Insert(groups, 0, leftoverGroup{Key: "review.sessions", Items: ownLeftovers(others)}), nil
}

// workingMethods returns the password and the passkeys that are not suspended.
func (s *pages) workingMethods(r *website.Request, methods community.SignInMethods) []website.Holding {
	var working []website.Holding
	if password := methods.Password; password.Exists && !password.Suspended {
		working = append(working, website.Holding{
			Key: "own-password", Text: r.T("password.label"), Created: password.Changed,
			End: func() error { return s.Community.RemovePassword(r.Context(), r.Actor(), r.Session.Member) },
		})
	}
	for _, p := range methods.Passkeys {
		if !p.Suspended {
			working = append(working, website.Holding{
				Key: fmt.Sprint("passkey-", p.Seq), Text: passkeyName(r, p), Created: p.Created,
				End: func() error { return s.Community.RemovePasskey(r.Context(), *r.Session, p.Seq) },
			})
		}
	}
	return working
}

func ownLeftovers(holdings []website.Holding) []leftover {
	var items []leftover
	for _, holding := range holdings {
		items = append(items, leftover{Holding: holding})
	}
	return items
}

func grantLeftovers(r *website.Request, prefix string, grants []community.Grant, undo func(ssb.ID) error) []leftover {
	var items []leftover
	for _, g := range grants {
		items = append(items, leftover{Who: &g.Member.ID, Holding: website.Holding{
			Key: fmt.Sprint(prefix, g.Member.Seq), Text: r.T("role." + g.Member.Role.String()), Created: g.Time,
			End: func() error { return undo(g.Member.ID) },
		}})
	}
	return items
}

// endTicked ends the leftovers that the form names. If some cannot be ended, it still
// ends the others.
func (s *pages) endTicked(r *website.Request) error {
	groups, err := s.leftoversWithSessions(r)
	if err != nil {
		return err
	}
	var failures []error
	for _, group := range groups {
		for _, item := range group.Items {
			if slices.Contains(r.PostForm["end"], item.Key) {
				failures = append(failures, item.End())
			}
		}
	}
	return errors.Join(failures...)
}

func (s *pages) showReview(r *website.Request) error {
	methods, methodsErr := s.Community.SignInMethods(r.Context(), r.Session.Member)
	groups, groupsErr := s.leftoversWithSessions(r)
	if err := errors.Join(methodsErr, groupsErr); err != nil {
		return err
	}
	return r.Render("review", struct {
		community.SignInMethods
		Leftovers []leftoverGroup
	}{methods, groups})
}

// backToReview ends each form of the review page.
func (s *pages) backToReview(r *website.Request, err error) error {
	if err != nil {
		return r.Redo(err, s.showReview)
	}
	return r.Redirect(website.ReviewPath + "?done=reviewed&next=" + url.QueryEscape(r.Next()))
}

func (s *pages) endLeftovers(r *website.Request) error { return s.backToReview(r, s.endTicked(r)) }

func (s *pages) reviewPassword(r *website.Request) error {
	if r.PostForm.Has("remove") {
		return s.backToReview(r, s.Community.RemovePassword(r.Context(), r.Actor(), r.Session.Member))
	}
	return s.backToReview(r, s.Community.ConfirmPassword(r.Context(), *r.Session, r.PostForm.Get("current")))
}

func (s *pages) reviewPasskey(r *website.Request) error {
	if r.PostForm.Has("remove") {
		return s.backToReview(r, s.Community.RemovePasskey(r.Context(), *r.Session, r.PathSeq()))
	}
	return s.backToReview(r, s.Community.ConfirmPasskey(r.Context(), *r.Session, r.PathSeq()))
}
