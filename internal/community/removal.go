package community

import (
	"context"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// ErrOwnInvites refuses to take over invites from oneself.
var ErrOwnInvites = NewError(Conflict, "own_invites", "",
	"you cannot take over your own invites; someone else must do that")

var (
	memberRemove   = LastingAction("member.remove")
	inviteTakeOver = LastingAction("invite.take_over") // the subject had made it
)

// RemoveMember ends a membership, and with it the member's sessions, aliases,
// invites and tokens. With force, the operator may remove the last admin.
func (c *Community) RemoveMember(ctx context.Context, actor Actor, id ssb.ID, force bool) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) error { return o.remove(id, force) })
}

// RemoveAndTakeInvites is TakeInvites and RemoveMember: both, or neither.
func (c *Community) RemoveAndTakeInvites(ctx context.Context, actor Actor, id ssb.ID, force bool) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) error {
		if _, err := o.takeInvites(id); err != nil {
			return err
		}
		return o.remove(id, force)
	})
}

func (o *Op) remove(id ssb.ID, force bool) error {
	role, err := o.outrankedRole(id)
	if err != nil {
		return err
	}
	return o.keepingAnAdmin(force, func() error { return o.deleteMember(id, role) })
}

func (o *Op) deleteMember(id ssb.ID, role store.Role) error {
	if err := o.DeleteMember(id); err != nil {
		return err
	}
	return o.Record(memberRemove, &id, role.String())
}

// outrankedRole returns the role of a member whom the actor may remove.
func (o *Op) outrankedRole(id ssb.ID) (store.Role, error) {
	role, err := o.RoleOf(&id)
	switch {
	case err != nil:
		return role, err
	case role == guest:
		return role, ErrNotMember
	case !Outranks(o.Role, role):
		return role, ErrOutranked
	}
	return role, nil
}

// TakeInvites makes the open invites of a member the actor's own, so that their
// links go on working when that member leaves. It returns how many there were.
func (c *Community) TakeInvites(ctx context.Context, actor Actor, from ssb.ID) (taken int, err error) {
	err = c.Update(ctx, actor, Moderate, func(o *Op) error {
		taken, err = o.takeInvites(from)
		return err
	})
	return taken, err
}

func (o *Op) takeInvites(from ssb.ID) (int, error) {
	if _, err := o.outrankedRole(from); err != nil {
		return 0, err
	}
	if o.Actor.Is(&from) {
		return 0, ErrOwnInvites
	}
	invites, err := o.OpenInvites(&from, o.Now, store.Page{})
	if err != nil {
		return 0, err
	}
	if err := o.checkInviteLimit(len(invites)); err != nil {
		return 0, err
	}
	for _, invite := range invites {
		if err := o.SetInviteCreator(invite.Seq, o.Actor.ID); err != nil {
			return 0, err
		}
		if err := o.Record(inviteTakeOver, &from, inviteName(invite)); err != nil {
			return 0, err
		}
	}
	return len(invites), nil
}

// Invitees returns the filter for the members whom RemoveInvitees removes: those
// whom a key invited or added, unless they have since been given a higher role.
func Invitees(inviter ssb.ID) store.MemberFilter {
	return store.MemberFilter{InvitedBy: &inviter, Role: member}
}

// RemoveInvitees removes the [Invitees] of a key, and returns them. The key need
// not be a member any more. Those whom they invited in turn stay.
func (c *Community) RemoveInvitees(
	ctx context.Context, actor Actor, inviter ssb.ID,
) (removed []store.Member, err error) {
	err = c.Update(ctx, actor, Moderate, func(o *Op) error {
		removed, err = o.removeInvitees(inviter)
		return err
	})
	return removed, err
}

func (o *Op) removeInvitees(inviter ssb.ID) ([]store.Member, error) {
	invitees, err := o.Members(Invitees(inviter), store.Page{})
	if err != nil {
		return nil, err
	}
	for _, m := range invitees {
		if err := o.deleteMember(m.ID, m.Role); err != nil {
			return nil, err
		}
	}
	return invitees, nil
}
