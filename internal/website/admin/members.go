package admin

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

func (s *pages) listMembers(r *website.Request) error {
	role, err := community.ParseRole(r.Value("only"))
	if err != nil {
		return err
	}
	filter := store.MemberFilter{Search: r.Value("q"), Role: role}
	members, err := website.List(r, func(m store.Member) int64 { return m.Seq }, func(p store.Page) ([]store.Member, error) {
		return s.Community.Members(r.Context(), r.Actor(), filter, p)
	})
	if err != nil {
		return err
	}
	return r.Render("members", members)
}

func (s *pages) addMember(r *website.Request) error {
	id, idErr := r.FormID()
	role, roleErr := community.ParseRole(r.Value("role"))
	if role == store.RoleMember {
		role = store.RoleGuest // adding someone again must not demote them
	}
	var outcome community.Outcome
	err := errors.Join(idErr, roleErr)
	if err == nil {
		outcome, err = s.Community.AddMember(r.Context(), r.Actor(), community.Admission{ID: id, Role: role})
	}
	if err != nil {
		return r.Redo(err, s.listMembers)
	}
	mayMakeLink := r.May(community.Administer) && community.CheckFresh(*r.Session) == nil
	if outcome == community.Added && r.PostForm.Has("welcome") && mayMakeLink {
		return s.shareWelcomeLink(r, id)
	}
	return r.Done(website.MemberURL(id), "member_"+string(outcome))
}

// showMember is the page of any key, since guests and former members are linked
// from the overview and the audit log.
func (s *pages) showMember(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	page := struct {
		store.Member
		Online, Banned, Outranked bool
		Entries                   []store.Entry
	}{Online: len(s.room.Conns(id)) > 0}
	if page.Member, err = s.Community.Member(r.Context(), r.Actor(), id); err != nil && !errors.Is(err, community.ErrNotMember) {
		return err
	}
	page.ID = id
	if r.May(community.Moderate) {
		page.Outranked = community.Outranks(r.Role(), page.Role)
		if _, page.Banned, err = s.Community.RoleAndBan(r.Context(), id); err != nil {
			return err
		}
		if page.Entries, err = s.Community.Audit(r.Context(), r.Actor(), &id, store.Page{Limit: 20}); err != nil {
			return err
		}
	}
	return r.Render("member", page)
}

func (s *pages) setRole(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	role, err := community.ParseRole(r.Value("role"))
	if err == nil {
		err = s.Community.SetRole(r.Context(), r.Actor(), id, role, false)
	}
	if err != nil {
		return r.Redo(err, s.showMember)
	}
	return r.Done(website.MemberURL(id), "member_changed")
}

func (s *pages) askRemoveMember(r *website.Request) error { return r.AskAbout("members.remove") }

func (s *pages) removeMember(r *website.Request) error {
	return r.ActOn(func(id ssb.ID) error {
		return s.Community.RemoveMember(r.Context(), r.Actor(), id, false)
	}, "/admin/members", "member_removed")
}
