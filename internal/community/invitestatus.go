package community

import (
	"context"
	"errors"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An InviteState says whether an invite can be claimed.
type InviteState int

// The states of an invite.
const (
	InviteInvalid InviteState = iota // unknown, withdrawn or expired
	InviteOpen
	InviteUsed
)

// An InviteStatus is what the page of an invite needs to know of it.
type InviteStatus struct {
	State     InviteState
	SingleUse bool
	// Inviter and InviterName are set if the invite is open and its maker has a name.
	Inviter     ssb.ID
	InviterName string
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
			status.State = InviteOpen
			return status, o.nameInviter(&status, invite)
		case !errors.Is(err, ErrNoInvite):
			return status, err
		case invite.Seq != 0 && invite.Used >= invite.Uses:
			status.State = InviteUsed
			return status, o.findClaimant(&status, invite)
		}
		return status, nil
	})
}

func (o *Op) nameInviter(status *InviteStatus, invite store.Invite) (err error) {
	if invite.Creator != nil {
		status.Inviter = *invite.Creator
		status.InviterName, err = o.NameOf(status.Inviter)
	}
	return err
}

func (o *Op) findClaimant(status *InviteStatus, invite store.Invite) error {
	claims, err := o.Claims(invite.Seq, 1)
	if status.SingleUse && len(claims) == 1 {
		status.Claimant = &claims[0].ID
	}
	return err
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
