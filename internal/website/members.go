package website

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (view) Roles() []store.Role {
	return []store.Role{store.RoleMember, store.RoleModerator, store.RoleAdmin}
}

func (s *server) listMembers(r *request) error {
	role, err := community.ParseRole(r.value("only"))
	if err != nil {
		return err
	}
	filter := store.MemberFilter{Search: r.value("q"), Role: role}
	members, err := list(r, func(m store.Member) int64 { return m.Seq }, func(p store.Page) ([]store.Member, error) {
		return s.Community.Members(r.Context(), r.actor(), filter, p)
	})
	if err != nil {
		return err
	}
	return r.render("members", members)
}

func (s *server) addMember(r *request) error {
	id, idErr := r.formID()
	role, roleErr := community.ParseRole(r.value("role"))
	if role == store.RoleMember {
		role = store.RoleGuest // adding someone again must not demote them
	}
	var outcome community.Outcome
	err := errors.Join(idErr, roleErr)
	if err == nil {
		outcome, err = s.Community.AddMember(r.Context(), r.actor(), community.Admission{ID: id, Role: role})
	}
	if err != nil {
		return r.redo(err, s.listMembers)
	}
	return r.done(memberURL(id), "member_"+string(outcome))
}

// showMember is the page of any key, since guests and former members are linked
// from the overview and the audit log.
func (s *server) showMember(r *request) error {
	id, err := r.pathID()
	if err != nil {
		return err
	}
	page := struct {
		store.Member
		Online, Banned, Outranked bool
		Entries                   []store.Entry
	}{Online: len(s.Room.Conns(id)) > 0}
	if page.Member, err = s.Community.Member(r.Context(), r.actor(), id); err != nil && !errors.Is(err, community.ErrNotMember) {
		return err
	}
	page.ID = id
	if r.may(community.Moderate) {
		page.Outranked = community.Outranks(r.role(), page.Role)
		if _, page.Banned, err = s.Community.RoleAndBan(r.Context(), id); err != nil {
			return err
		}
		if page.Entries, err = s.Community.Audit(r.Context(), r.actor(), &id, store.Page{Limit: 20}); err != nil {
			return err
		}
	}
	return r.render("member", page)
}

func (s *server) setRole(r *request) error {
	id, err := r.pathID()
	if err != nil {
		return err
	}
	role, err := community.ParseRole(r.value("role"))
	if err == nil {
		err = s.Community.SetRole(r.Context(), r.actor(), id, role, false)
	}
	if err != nil {
		return r.redo(err, s.showMember)
	}
	return r.done(memberURL(id), "member_changed")
}

// askAbout asks a question about the key in the path.
func (r *request) askAbout(key string) error {
	id, err := r.pathID()
	if err != nil {
		return err
	}
	return r.ask(question{Key: key, Who: &id, Back: memberURL(id)})
}

// actOn does something to the key in the path, and goes on to a page that says so.
func (r *request) actOn(act func(ssb.ID) error, path, done string) error {
	id, err := r.pathID()
	if err == nil {
		err = act(id)
	}
	if err != nil {
		return err
	}
	return r.done(path, done)
}

func (s *server) askRemoveMember(r *request) error { return r.askAbout("members.remove") }

func (s *server) removeMember(r *request) error {
	return r.actOn(func(id ssb.ID) error {
		return s.Community.RemoveMember(r.Context(), r.actor(), id, false)
	}, "/admin/members", "member_removed")
}
