package admin

import (
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

// establishedAt is the number of members from which a room no longer counts as new.
const establishedAt = 10

// A step is one of the first things to do in a new room.
type step struct {
	Key  string // of a table in the catalogue, with a title and a text
	URL  string
	Done bool
}

// firstSteps returns the steps for the admin of a new room, until all are done.
func (s *pages) firstSteps(r *website.Request, members int) ([]step, error) {
	if !r.May(community.Administer) || members >= establishedAt {
		return nil, nil
	}
	me, err := s.Community.Member(r.Context(), r.Actor(), r.Session.Member)
	if err != nil {
		return nil, err
	}
	invites, err := s.Community.FindInvites(r.Context(), r.Actor(), store.InviteFilter{}, store.Page{Limit: 1})
	if err != nil {
		return nil, err
	}
	isDescription := func(n store.Notice) bool { return n.Kind == community.Description }
	steps := []step{
		{Key: "steps.room", URL: "/admin/settings", Done: s.Community.Settings().Name != ""},
		{Key: "steps.name", URL: "/admin/account", Done: me.Name != ""},
		{
			Key: "steps.describe", URL: "/admin/notices/" + community.Description,
			Done: slices.ContainsFunc(s.Community.Notices(), isDescription),
		},
		{Key: "steps.connect", URL: "/admin#addresses", Done: !me.LastSeen.IsZero() || len(s.room.Conns(me.ID)) > 0},
		{Key: "steps.invite", URL: "/admin/invites", Done: members > 1 || len(invites) > 0},
	}
	if !slices.ContainsFunc(steps, func(s step) bool { return !s.Done }) {
		return nil, nil
	}
	return steps, nil
}
