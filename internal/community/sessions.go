package community

import (
	"context"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const (
	maxSessions = 100 // of one member; past that, the least recently used session ends
	// touchInterval is how stale a session's time of last use may be. Recording
	// every use would put a disk write in every page.
	touchInterval = 5 * time.Minute
	// nonceTTL outlasts the two minutes for which an app signs one cc.
	nonceTTL = 10 * time.Minute
)

// Errors of operations on sessions.
var (
	ErrNoSession  = NewError(NotFound, "no_session", "", "that session has ended")
	ErrNonceSpent = NewError(Forbidden, "nonce_spent", "",
		"this sign-in link was used before; ask your app for a new one")
)

var sessionsEnd = RoutineAction("sessions.end")

// A Browser describes who gets a new session.
type Browser struct {
	Name  string // such as "Firefox, Android"
	Nonce []byte // the app's cc or the passkey's challenge, if one signed it in
	// Session is the Seq of the session that the browser has, or 0. A session of the same
	// member is renewed and not replaced, so that sign-ins to other services go on.
	Session int64
}

// A proof says whether a way of signing in sets [store.Session.Strong].
type proof bool

const (
	ordinaryProof proof = false // the app, or a password
	strongProof   proof = true  // a passkey, or a one-time link
)

// CheckSignIn returns why a key may not sign in, if it may not.
func (c *Community) CheckSignIn(ctx context.Context, id ssb.ID) error {
	role, _, err := c.RoleAndBan(ctx, id)
	if err == nil && !c.Allows(role, SignIn) {
		return ErrNotMember
	}
	return err
}

// StartSession signs in a member who has proved their key, and returns the token
// of the session, which is not kept.
func (c *Community) StartSession(ctx context.Context, id ssb.ID, browser Browser) (string, error) {
	return c.signIn(ctx, browser, ordinaryProof, func(*Op) (ssb.ID, error) { return id, nil })
}

// signIn starts a session for the member that prove names, in one transaction
// with whatever prove uses up.
func (c *Community) signIn(
	ctx context.Context, browser Browser, by proof, prove func(*Op) (ssb.ID, error),
) (string, error) {
	token := secret.New()
	var id ssb.ID
	var endedAToken bool
	err := c.Update(ctx, Operator("dashboard"), Anyone, func(o *Op) (err error) {
		id, err = prove(o)
		if err != nil {
			return err
		}
		if err := o.checkSignIn(id, browser.Nonce); err != nil {
			return err
		}
		s := store.Session{
			Seq: browser.Session, Member: id, Nonce: browser.Nonce, Strong: by == strongProof,
			Browser: browser.Name, Created: o.Now, Expires: o.Now.Add(c.config.SessionTTL),
		}
		endedAToken, err = o.RenewSession(secret.Hash(token), s)
		if err != nil || endedAToken {
			return err
		}
		endedAToken, err = o.AddSession(secret.Hash(token), s, maxSessions)
		return err
	})
	if err != nil {
		return "", err
	}
	if endedAToken {
		c.sessionsEnded(id)
	}
	return token, nil
}

// checkSignIn refuses a key that is no member, and spends the nonce if there is one.
func (o *Op) checkSignIn(id ssb.ID, nonce []byte) error {
	role, err := o.RoleOf(&id)
	switch {
	case err != nil:
		return err
	case !SignIn.Allows(role, o.settings.Mode):
		return ErrNotMember
	case nonce == nil:
		return nil
	}
	isNew, err := o.SpendNonce(secret.Hash(string(id[:])+string(nonce)), o.Now, o.Now.Add(nonceTTL))
	if err == nil && !isNew {
		return ErrNonceSpent
	}
	return err
}

// Session returns the live session with this token, and notes that it is in use.
func (c *Community) Session(ctx context.Context, token string) (store.Session, error) {
	now := time.Now()
	s, err := c.store.View(ctx).Session(secret.Hash(token), now)
	if err == nil && now.Sub(s.LastUsed) >= touchInterval {
		// A full disk must not lock members out of reading.
		err := c.store.Update(ctx, func(tx store.Tx) error { return tx.TouchSession(s.Seq, now) })
		if err != nil && ctx.Err() == nil {
			c.config.Log.Warn("recording the use of a session", "error", err)
		}
	}
	return s, IfNotFound(err, ErrNoSession)
}

// ShortenSessions holds the sessions that began under a longer SessionTTL to the
// present one.
func (c *Community) ShortenSessions(ctx context.Context) error {
	return c.store.Update(ctx, func(tx store.Tx) error { return tx.ShortenSessions(c.config.SessionTTL) })
}

// SessionBySeq returns a live session, for a caller that has seen its token.
func (c *Community) SessionBySeq(ctx context.Context, seq int64) (store.Session, error) {
	s, err := c.store.View(ctx).SessionBySeq(seq, time.Now())
	return s, IfNotFound(err, ErrNoSession)
}

// Sessions returns one's own live sessions, or as an admin anyone's.
func (c *Community) Sessions(ctx context.Context, actor Actor, id ssb.ID) ([]store.Session, error) {
	return View(ctx, c, actor, SignIn, func(o *Op) ([]store.Session, error) {
		if err := o.requireSelfOrAdmin(id); err != nil {
			return nil, err
		}
		return o.Sessions(id, o.Now)
	})
}

func (o *Op) requireSelfOrAdmin(id ssb.ID) error {
	if o.Actor.Is(&id) {
		return nil
	}
	return o.require(Administer)
}

// EndSession ends one's own session, or as an admin anyone's.
func (c *Community) EndSession(ctx context.Context, actor Actor, seq int64) error {
	var s store.Session
	err := c.Update(ctx, actor, SignIn, func(o *Op) (err error) {
		s, err = o.SessionBySeq(seq, o.Now)
		if err != nil {
			return IfNotFound(err, ErrNoSession)
		}
		if err := o.requireSelfOrAdmin(s.Member); err != nil {
			return ErrNoSession // others' sessions are not even known to exist
		}
		if err := o.DeleteSession(seq); err != nil || actor.isInPerson(s.Member) {
			return err
		}
		return o.Record(sessionsEnd, &s.Member, s.Browser)
	})
	if err == nil {
		c.sessionsEnded(s.Member)
	}
	return err
}

// EndSessions ends all of one's own sessions, or as an admin all of anyone's.
// The unused links for that member, and those that they made, end too.
func (c *Community) EndSessions(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.endSessions(ctx, actor, id, func(*Op) error { return nil })
}

// endSessions is EndSessions, with more to do in the same transaction.
func (c *Community) endSessions(ctx context.Context, actor Actor, id ssb.ID, also func(*Op) error) error {
	err := c.Update(ctx, actor, SignIn, func(o *Op) error {
		if err := o.requireSelfOrAdmin(id); err != nil {
			return err
		}
		if _, err := o.Member(id); err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		if err := also(o); err != nil {
			return err
		}
		if err := o.DeleteLinksOf(id); err != nil {
			return err
		}
		if err := c.runSignOutHooks(o, id); err != nil {
			return err
		}
		if err := o.DeleteSessions(id, 0); err != nil || actor.isInPerson(id) {
			return err
		}
		return o.Record(sessionsEnd, &id, "")
	})
	if err == nil {
		c.sessionsEnded(id)
	}
	return err
}
