package community

import (
	"context"
	"errors"

	"roomsrv/ssb"
)

// Errors of replacing a key.
var (
	ErrKeyInUse = NewError(Conflict, "key_in_use", "new_id",
		"the new ID is already a member; if it is the same person, remove that member first")
	ErrFormerKey = NewError(Conflict, "former_key", "new_id",
		"that ID was replaced for this member, and never becomes theirs again")
)

var (
	memberOldKey = LastingAction("member.old_key") // the subject is the old key, and the detail the new one
	memberNewKey = LastingAction("member.new_key") // the other way round
)

// ReplaceKey gives a member a new key, for when the old one is lost. The role,
// name, username and history move, and the aliases are kept for the new key to
// register again. All that the old key could have made or left on the lost device
// ends: sessions, password, links, open invites, and what features hold for it.
func (c *Community) ReplaceKey(ctx context.Context, actor Actor, old, next ssb.ID) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		m, err := o.Member(old)
		if err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		role, err := c.eligible(o, next)
		if cause, ok := errors.AsType[*Error](err); ok {
			return cause.At("new_id")
		}
		if err != nil {
			return err
		}
		if role != guest {
			return ErrKeyInUse
		}
		isFormer, err := o.WasKeyOf(next, m.PersonID)
		if err != nil {
			return err
		}
		if isFormer {
			return ErrFormerKey
		}

		if err := o.RevokeInvitesOf(old, o.Now); err != nil {
			return err
		}
		if err := o.Record(memberOldKey, &old, next.String()); err != nil {
			return err
		}
		if err := o.ReplaceKey(old, next); err != nil {
			return err
		}
		if _, err := o.SetReviewDue(next, true); err != nil { // the old key may be in a thief's hands
			return err
		}
		return o.Record(memberNewKey, &next, old.String())
	})
}
