package community

import (
	"context"
	"errors"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// ErrNotBanned refuses to lift a ban that does not exist.
var ErrNotBanned = refusal(NotFound, "not_banned", "id", "that ID is not banned")

var (
	banAdd    = lasting("ban.add")
	banRemove = lasting("ban.remove")
)

const maxReason = 500

// Bans returns a page of the bans.
func (c *Community) Bans(ctx context.Context, actor Actor, page store.Page) ([]store.Ban, error) {
	return view(ctx, c, actor, Moderate, func(o *op) ([]store.Ban, error) { return o.Bans(page) })
}

// Ban keeps a key out of the room, and removes it if it is a member. With force,
// the operator may ban the last admin.
func (c *Community) Ban(ctx context.Context, actor Actor, id ssb.ID, reason string, force bool) error {
	return c.change(ctx, actor, Moderate, func(o *op) error {
		reason, err := cleanLine("reason", reason, maxReason)
		if err != nil {
			return err
		}
		if id == c.config.ID {
			return ErrOwnID
		}
		if err := o.remove(id, force); err != nil && !errors.Is(err, ErrNotMember) {
			return err
		}
		if err := o.SetBan(store.Ban{ID: id, Reason: reason, BannedBy: actor.ID, Created: o.now}); err != nil {
			return err
		}
		return o.record(banAdd, &id, reason)
	})
}

// Unban lifts a ban. It does not bring back a membership.
func (c *Community) Unban(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.change(ctx, actor, Moderate, func(o *op) error {
		if err := o.DeleteBan(id); err != nil {
			return orRefuse(err, ErrNotBanned)
		}
		return o.record(banRemove, &id, "")
	})
}
