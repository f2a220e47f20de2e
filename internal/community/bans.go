package community

import (
	"context"
	"errors"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// ErrNotBanned refuses to lift a ban that does not exist.
var ErrNotBanned = NewError(NotFound, "not_banned", "id", "that ID is not banned")

var (
	banAdd    = LastingAction("ban.add")
	banRemove = LastingAction("ban.remove")
)

const maxReason = 500

// Bans returns a page of the bans.
func (c *Community) Bans(ctx context.Context, actor Actor, page store.Page) ([]store.Ban, error) {
	return View(ctx, c, actor, Moderate, func(o *Op) ([]store.Ban, error) { return o.Bans(page) })
}

// Ban keeps a key out of the room, and removes it if it is a member. With force,
// the operator may ban the last admin.
func (c *Community) Ban(ctx context.Context, actor Actor, id ssb.ID, reason string, force bool) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) error { return c.ban(o, id, reason, force) })
}

// BanWithInvitees is Ban and RemoveInvitees: both, or neither.
func (c *Community) BanWithInvitees(
	ctx context.Context, actor Actor, id ssb.ID, reason string, force bool,
) (removed []store.Member, err error) {
	err = c.Update(ctx, actor, Moderate, func(o *Op) error {
		if err := c.ban(o, id, reason, force); err != nil {
			return err
		}
		removed, err = o.removeInvitees(id)
		return err
	})
	return removed, err
}

func (c *Community) ban(o *Op, id ssb.ID, reason string, force bool) error {
	reason, err := CleanLine("reason", reason, maxReason)
	if err != nil {
		return err
	}
	if id == c.config.ID {
		return ErrOwnID
	}
	err = o.remove(id, force)
	if err != nil && !errors.Is(err, ErrNotMember) {
		return err
	}
	if err := o.SetBan(store.Ban{ID: id, Reason: reason, BannedBy: o.Actor.ID, Created: o.Now}); err != nil {
		return err
	}
	return o.Record(banAdd, &id, reason)
}

// Unban lifts a ban. It does not bring back a membership.
func (c *Community) Unban(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.Update(ctx, actor, Moderate, func(o *Op) error {
		if err := o.DeleteBan(id); err != nil {
			return IfNotFound(err, ErrNotBanned)
		}
		return o.Record(banRemove, &id, "")
	})
}
