package community

import (
	"context"
	"fmt"

	"roomsrv/internal/store"
)

// UseService returns the permission to use a service without paying, given the
// least role that it lets in. With the role of a guest it lets in no one.
func UseService(least store.Role) Permission {
	if least == guest {
		least = nobody
	}
	return Permission{least, least, least}
}

// ErrNoPaidToken refuses an operation on a paid token that is gone or revoked.
var ErrNoPaidToken = NewError(NotFound, "no_paid_token", "", "there is no such paid token: it was revoked, or has expired")

var paidTokenRevoke = LastingAction("paid_token.revoke")

// PaidTokens returns a page of the paid tokens that have not expired. Their counts
// are exact after [Meter.Settle].
func (c *Community) PaidTokens(ctx context.Context, actor Actor, page store.Page) ([]store.PaidToken, error) {
	return View(ctx, c, actor, Administer, func(o *Op) ([]store.PaidToken, error) { return o.PaidTokens(o.Now, page) })
}

// PaidToken returns a paid token that can be revoked.
func (c *Community) PaidToken(ctx context.Context, actor Actor, seq int64) (store.PaidToken, error) {
	return View(ctx, c, actor, Administer, func(o *Op) (store.PaidToken, error) { return o.livePaidToken(seq) })
}

func (o *Op) livePaidToken(seq int64) (store.PaidToken, error) {
	t, err := o.PaidTokenBySeq(seq)
	if err == nil && (t.Revoked || o.IsPast(t.Expires)) {
		return store.PaidToken{}, ErrNoPaidToken
	}
	return t, IfNotFound(err, ErrNoPaidToken)
}

// RevokePaidToken ends a paid token, and all that were derived from it.
func (c *Community) RevokePaidToken(ctx context.Context, actor Actor, seq int64) error {
	return c.Update(ctx, actor, Administer, func(o *Op) error {
		t, err := o.livePaidToken(seq)
		if err != nil {
			return err
		}
		if err := o.RevokePaidToken(seq); err != nil {
			return err
		}
		return o.Record(paidTokenRevoke, nil, fmt.Sprintf("#%d %s", seq, t.Service))
	})
}
