package community

import (
	"context"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const maxPasskeys = 20 // of one member

// Errors of operations on passkeys.
var (
	ErrNoPasskey      = NewError(NotFound, "no_passkey", "", "there is no such passkey")
	ErrUnknownPasskey = NewError(Forbidden, "unknown_passkey", "",
		"this room does not know that passkey; it may have been removed. Sign in another way")
	ErrPasskeyTaken    = NewError(Conflict, "passkey_taken", "", "that passkey has been added already")
	ErrTooManyPasskeys = NewError(Conflict, "too_many_passkeys", "",
		"you have %d passkeys, which is the most; remove one first").With(maxPasskeys)
)

var (
	passkeyAdd     = RoutineAction("passkey.add")
	passkeyRemove  = RoutineAction("passkey.remove")
	passkeyConfirm = RoutineAction("passkey.confirm")
)

// Passkey returns the passkey with a credential ID, for the caller to check a
// signature against.
func (c *Community) Passkey(ctx context.Context, credentialID []byte) (store.Passkey, error) {
	p, err := c.store.View(ctx).Passkey(credentialID)
	return p, IfNotFound(err, ErrUnknownPasskey)
}

// SignInByPasskey returns the token of a session for the member of a passkey that
// has signed a challenge. The challenge is browser.Nonce, and works once.
func (c *Community) SignInByPasskey(ctx context.Context, used store.Passkey, browser Browser) (string, error) {
	return c.signIn(ctx, browser, strongProof, func(o *Op) (ssb.ID, error) {
		p, err := o.PasskeyBySeq(used.Member, used.Seq)
		switch {
		case err != nil:
			return used.Member, IfNotFound(err, ErrUnknownPasskey)
		case p.Suspended:
			return p.Member, ErrSuspended
		}
		return p.Member, o.TouchPasskey(p.Seq, used.SignCount, o.Now)
	})
}

// AddPasskey gives the member of a fresh session a passkey.
func (c *Community) AddPasskey(ctx context.Context, s store.Session, p store.Passkey) error {
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if err := o.addPasskey(p); err != nil {
			return err
		}
		return o.StrengthenSession(s.Seq) // or it would at once be asked for that passkey
	})
}

// AddPasskeyByLink uses up a welcome or password link, gives its member a passkey,
// and returns the token of a session for them.
func (c *Community) AddPasskeyByLink(ctx context.Context, token string, p store.Passkey, b Browser) (string, error) {
	return c.signInByWelcomeLink(ctx, token, b, func(o *Op) error { return o.addPasskey(p) })
}

// addPasskey gives the actor a passkey.
func (o *Op) addPasskey(p store.Passkey) error {
	p.Member, p.Created = *o.Actor.ID, o.Now
	held, err := o.Passkeys(p.Member)
	if err != nil {
		return err
	}
	if len(held) >= maxPasskeys {
		return ErrTooManyPasskeys
	}
	added, err := o.AddPasskey(p)
	if err != nil {
		return err
	}
	if !added {
		return ErrPasskeyTaken
	}
	if err := o.endWelcomeLinks(p.Member); err != nil {
		return err
	}
	return o.Record(passkeyAdd, &p.Member, p.Browser)
}

// RemovePasskey removes a passkey of a session's member. Unless the passkey is suspended,
// the session must be fresh: otherwise a thief would remove the very passkey that keeps
// their session from being fresh.
func (c *Community) RemovePasskey(ctx context.Context, s store.Session, seq int64) error {
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error {
		p, err := o.PasskeyBySeq(s.Member, seq)
		if err != nil {
			return IfNotFound(err, ErrNoPasskey)
		}
		if !p.Suspended {
			if err := o.RequireFresh(); err != nil {
				return err
			}
		}
		if err := o.DeletePasskey(seq); err != nil {
			return err
		}
		return o.Record(passkeyRemove, &s.Member, p.Browser)
	})
}

// ConfirmPasskey makes a suspended passkey work again. It takes a fresh session of the
// passkey's member.
func (c *Community) ConfirmPasskey(ctx context.Context, s store.Session, seq int64) error {
	return c.Update(ctx, InSession(s, "dashboard"), SignIn, func(o *Op) error {
		p, err := o.PasskeyBySeq(s.Member, seq)
		if err != nil || !p.Suspended {
			return IfNotFound(err, ErrNoPasskey)
		}
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if err := o.ResumePasskey(seq); err != nil {
			return err
		}
		if err := o.StrengthenSession(s.Seq); err != nil { // so that it can confirm the next one
			return err
		}
		return o.Record(passkeyConfirm, &s.Member, p.Browser)
	})
}
