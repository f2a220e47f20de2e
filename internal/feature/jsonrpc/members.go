package jsonrpc

import (
	"cmp"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (c call) listMembers(p struct {
	Search    string  `param:"search?"`
	Role      role    `param:"role?"`
	InvitedBy *ssb.ID `param:"invitedBy?"`
	paging
}) ([]store.Member, error) {
	filter := store.MemberFilter{Search: p.Search, Role: p.Role.Role, InvitedBy: p.InvitedBy}
	members, err := c.findMembers(filter, p.paging)
	for i := range members {
		members[i].LastSeen = time.Time{} // it takes the right to read peers too: see listLastSeen
	}
	return members, err
}

func (c call) listLastSeen(p struct {
	Sort store.Order `param:"sort?"`
	paging
}) ([]store.Member, error) {
	filter := store.MemberFilter{Order: cmp.Or(p.Sort, store.SeenFirst), Online: c.Room.OnlineMembers()}
	return c.findMembers(filter, p.paging)
}

func (c call) findMembers(filter store.MemberFilter, p paging) ([]store.Member, error) {
	return list(p, func(page store.Page) ([]store.Member, error) {
		return c.Community.Members(c.ctx, c.Actor, filter, page)
	})
}

func (c call) getMember(p byID) (store.Member, error) {
	m, err := c.Community.Member(c.ctx, c.Actor, p.ID)
	m.LastSeen = time.Time{} // as in listMembers
	return m, err
}

func (c call) addMember(p struct {
	byID
	Role role    `param:"role?"`
	Name trimmed `param:"name?"`
}) (community.Outcome, error) {
	return c.Community.AddMember(c.ctx, c.Actor, community.Admission{ID: p.ID, Role: p.Role.Role, Name: string(p.Name)})
}

func (c call) setName(p struct {
	byID
	Name trimmed `param:"name"`
}) (bool, error) {
	return true, c.Community.SetName(c.ctx, c.Actor, p.ID, string(p.Name))
}

func (c call) setRole(p struct {
	byID
	Role role `param:"role"`
}) (bool, error) {
	return true, c.Community.SetRole(c.ctx, c.Actor, p.ID, p.Role.Role, false)
}

func (c call) removeMember(p byID) (bool, error) {
	return true, c.Community.RemoveMember(c.ctx, c.Actor, p.ID, false)
}

// The parameter is not called id. A token that is limited to one ID must not reach others through it.
func (c call) removeInvitees(p struct {
	InvitedBy ssb.ID `param:"invitedBy"`
}) (int, error) {
	removed, err := c.Community.RemoveInvitees(c.ctx, c.Actor, p.InvitedBy)
	return len(removed), err
}

func (c call) setUsername(p struct {
	byID
	Username trimmed `param:"username"`
}) (bool, error) {
	return true, c.Community.SetUsername(c.ctx, c.Actor, p.ID, string(p.Username))
}

func (c call) replaceKey(p struct {
	byID
	NewID ssb.ID `param:"newId"`
}) (bool, error) {
	return true, c.Community.ReplaceKey(c.ctx, c.Actor, p.ID, p.NewID)
}
