package community

import "context"

// BuyInvite is the permission to order an invite that has a price. An open room
// needs none, and a restricted one takes only those whom a moderator has chosen.
var BuyInvite = Permission{nobody, guest, nobody}

// SellInvite makes the invite for a payment that the caller has checked: for one
// person, and with no expiry. The code is random bytes in URL-safe base64, and
// must be the same whenever that payment is shown. Only the first call makes an
// invite; once that is claimed or revoked, the answer is [ErrNoInvite].
func (c *Community) SellInvite(ctx context.Context, code string) error {
	return c.Update(ctx, Operator("payment"), Invite, func(o *Op) error {
		isNew, err := o.AddSoldInvite(inviteHash(code))
		switch {
		case err != nil:
		case isNew:
			_, err = o.createInvite(code, InviteRequest{Uses: 1, Note: "Lightning"})
		default:
			_, err = o.openInvite(code)
		}
		return err
	})
}

// IsInviteSold reports whether SellInvite has made an invite with this code.
func (c *Community) IsInviteSold(ctx context.Context, code string) (bool, error) {
	return c.store.View(ctx).IsSoldInvite(inviteHash(code))
}
