package admin

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// A memberRow is a member in a list.
type memberRow struct {
	store.Member
	Online bool
}

func (s *pages) listMembers(r *website.Request) error {
	role, err := community.ParseRole(r.Value("only"))
	if err != nil {
		return err
	}
	filter := store.MemberFilter{Search: r.Value("q"), Role: role, Order: store.Order(r.Value("sort"))}
	if filter.Order != store.NewestFirst {
		filter.Online = s.room.OnlineMembers()
	}
	members, err := s.findMembers(r, filter)
	if err != nil {
		return err
	}
	return r.Render("members", members)
}

func (s *pages) findMembers(r *website.Request, filter store.MemberFilter) (website.Listing[memberRow], error) {
	return website.List(r, func(m memberRow) int64 { return m.Seq }, func(p store.Page) ([]memberRow, error) {
		members, err := s.Community.Members(r.Context(), r.Actor(), filter, p)
		rows := make([]memberRow, len(members))
		for i, m := range members {
			rows[i] = memberRow{m, len(s.room.Conns(m.ID)) > 0}
		}
		return rows, err
	})
}

func (s *pages) addMember(r *website.Request) error {
	id, idErr := r.FormID()
	role, roleErr := community.ParseRole(r.Value("role"))
	if err := errors.Join(idErr, roleErr); err != nil {
		return r.Redo(err, s.listMembers)
	}
	if role == store.RoleMember {
		role = store.RoleGuest // adding someone again must not demote them
	}
	if s.isStepDown(r, id, role) {
		return redirectToStepDown(r, role)
	}
	admission := community.Admission{ID: id, Role: role, Name: r.Value("name")}
	outcome, err := s.Community.AddMember(r.Context(), r.Actor(), admission)
	if err != nil {
		return r.Redo(err, s.listMembers)
	}
	mayWelcome := r.May(community.Administer) && community.CheckFresh(*r.Session) == nil
	if outcome == community.Added && r.PostForm.Has("welcome") && mayWelcome {
		return s.shareWelcomeLink(r, id)
	}
	return r.Done(website.MemberURL(id), "member_"+string(outcome))
}

// shownEntries is how much of a member's history their page shows.
const shownEntries = 20

type memberPage struct {
	memberRow
	Invitees website.Listing[memberRow]

	// For a moderator.
	Banned, Outranked bool
	OpenInvites       []store.Invite
	Entries           []store.Entry
}

// showMember is the page of any key, since guests and former members are linked
// from the overview and the audit log.
func (s *pages) showMember(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	ctx := r.Context()
	var page memberPage
	page.Member, err = s.Community.Member(ctx, r.Actor(), id)
	if err != nil && !errors.Is(err, community.ErrNotMember) {
		return err
	}
	page.ID, page.Online = id, len(s.room.Conns(id)) > 0
	if page.Invitees, err = s.findMembers(r, store.MemberFilter{InvitedBy: &id}); err != nil {
		return err
	}
	if r.May(community.Moderate) {
		page.Outranked = community.Outranks(r.Role(), page.Role)
		if _, page.Banned, err = s.Community.RoleAndBan(ctx, id); err != nil {
			return err
		}
		if page.OpenInvites, err = s.Community.Invites(ctx, r.Actor(), &id, store.Page{}); err != nil {
			return err
		}
		if page.Entries, err = s.Community.Audit(ctx, r.Actor(), &id, store.Page{Limit: shownEntries}); err != nil {
			return err
		}
	}
	return r.Render("member", page)
}

// editMember changes the member in the path, and returns to their page.
func (s *pages) editMember(r *website.Request, done string, edit func(ssb.ID) error) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	if err := edit(id); err != nil {
		return r.Redo(err, s.showMember)
	}
	return r.Done(website.MemberURL(id), done)
}

func (s *pages) setName(r *website.Request) error {
	return s.editMember(r, "name_set", func(id ssb.ID) error {
		return s.Community.SetName(r.Context(), r.Actor(), id, r.Value("name"))
	})
}

func (s *pages) setOwnName(r *website.Request) error {
	if err := s.Community.SetName(r.Context(), r.Actor(), r.Session.Member, r.Value("name")); err != nil {
		return r.Redo(err, s.showAccount)
	}
	return r.Done("/admin/account", "name_set")
}

func (s *pages) setUsername(r *website.Request) error {
	return s.editMember(r, "username_set", func(id ssb.ID) error {
		return s.Community.SetUsername(r.Context(), r.Actor(), id, r.Value("username"))
	})
}
