package community

import (
	"context"
	"errors"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An InviteStatus is what the page of an invite needs to know of it. An invite that
// is neither open nor used up is unknown, withdrawn or expired.
type InviteStatus struct {
	IsOpen    bool // it can be claimed
	IsUsedUp  bool
	SingleUse bool
	Inviter   *ssb.ID // of an open invite; nil for the operator and the public invite
	// Claimant used up a single-use invite. Never show it to whoever has the code.
	Claimant *ssb.ID
}

// LookUpInvite returns the status of the invite with this code.
func (c *Community) LookUpInvite(ctx context.Context, code string) (InviteStatus, error) {
	return View(ctx, c, Operator(""), Anyone, func(o *Op) (InviteStatus, error) {
		invite, err := o.OpenInvite(code)
		status := InviteStatus{SingleUse: invite.Uses == 1}
		switch {
		case err == nil:
			status.IsOpen, status.Inviter = true, invite.Creator
		case !errors.Is(err, ErrNoInvite):
			return status, err
		case invite.Seq != 0 && invite.Used >= invite.Uses:
			status.IsUsedUp = true
			status.Claimant, err = o.onlyClaimant(invite)
			return status, err
		}
		return status, nil
	})
}

// onlyClaimant returns who used a single-use invite, and nil for any other.
func (o *Op) onlyClaimant(invite store.Invite) (*ssb.ID, error) {
	if invite.Uses != 1 {
		return nil, nil
	}
	claims, err := o.Claims(invite.Seq, 1)
	if err != nil || len(claims) == 0 {
		return nil, err
	}
	return &claims[0].ID, nil
}

// JoinProgress reports whether id is a member, and whether an app of theirs has
// ever been connected.
func (c *Community) JoinProgress(ctx context.Context, id ssb.ID) (isMember, wasSeen bool, err error) {
	m, err := c.store.View(ctx).Member(id)
	if errors.Is(err, store.ErrNotFound) {
		return false, false, nil
	}
	return err == nil, !m.LastSeen.IsZero(), err
}
