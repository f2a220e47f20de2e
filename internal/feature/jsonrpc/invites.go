package jsonrpc

import (
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

func (c call) listInvites(p paging) ([]store.Invite, error) {
	invites, err := c.findInvites(store.InviteFilter{Open: true}, p)
	for i := range invites {
		invites[i].Claims = nil // they take the right to read members too: see listAllInvites
	}
	return invites, err
}

func (c call) listAllInvites(p paging) ([]store.Invite, error) {
	return c.findInvites(store.InviteFilter{}, p)
}

func (c call) findInvites(filter store.InviteFilter, p paging) ([]store.Invite, error) {
	return list(p, func(page store.Page) ([]store.Invite, error) {
		return c.Community.FindInvites(c.ctx, c.Actor, filter, page)
	})
}

type newInvite struct {
	store.Invite
	URL string `json:"url"`
}

func (c call) createInvite(p struct {
	Uses    *int    `param:"uses?"`
	Expires seconds `param:"expires?"`
	Note    string  `param:"note?"`
	Name    trimmed `param:"name?"`
}) (newInvite, error) {
	req := community.InviteRequest{
		Uses: 1, Lifetime: time.Duration(p.Expires) * time.Second, Note: p.Note, Name: string(p.Name),
	}
	setIfGiven(&req.Uses, p.Uses)
	invite, code, err := c.Community.CreateInvite(c.ctx, c.Actor, req)
	return newInvite{invite, c.Site.InviteURL(code)}, err
}

func (c call) revokeInvite(p bySeq) (bool, error) {
	return true, c.Community.RevokeInvite(c.ctx, c.Actor, p.Seq)
}

func (c call) takeOverInvites(p byID) (int, error) {
	return c.Community.TakeInvites(c.ctx, c.Actor, p.ID)
}
