package payment

import (
	"context"
	"fmt"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// ErrNoPaidToken refuses an operation on a paid token that is gone or revoked.
var ErrNoPaidToken = community.NewError(community.NotFound, "no_paid_token", "",
	"there is no such paid token: it was revoked, or has expired")

var paidTokenRevoke = community.LastingAction("paid_token.revoke")

// ListTokens returns a page of the paid tokens that have not expired. Their counts
// are exact after [Meter.Settle].
func ListTokens(
	ctx context.Context, c *community.Community, actor community.Actor, page store.Page,
) ([]PaidToken, error) {
	return community.View(ctx, c, actor, community.Administer, func(o *community.Op) ([]PaidToken, error) {
		return unexpiredTokens(o.Tx, o.Now, page)
	})
}

// GetToken returns a paid token that can be revoked.
func GetToken(ctx context.Context, c *community.Community, actor community.Actor, seq int64) (PaidToken, error) {
	return community.View(ctx, c, actor, community.Administer, func(o *community.Op) (PaidToken, error) {
		return liveToken(o, seq)
	})
}

func liveToken(o *community.Op, seq int64) (PaidToken, error) {
	t, err := tokenBySeq(o.Tx, seq)
	if err == nil && (t.Revoked || o.IsPast(t.Expires)) {
		return PaidToken{}, ErrNoPaidToken
	}
	return t, community.IfNotFound(err, ErrNoPaidToken)
}

// RevokeToken ends a paid token, and all that were derived from it.
func RevokeToken(ctx context.Context, c *community.Community, actor community.Actor, seq int64) error {
	return c.Update(ctx, actor, community.Administer, func(o *community.Op) error {
		t, err := liveToken(o, seq)
		if err != nil {
			return err
		}
		if err := markRevoked(o.Tx, seq); err != nil {
			return err
		}
		return o.Record(paidTokenRevoke, nil, fmt.Sprintf("#%d %s", seq, t.Service))
	})
}
