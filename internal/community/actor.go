package community

import (
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// freshFor is for how long after signing in a session can make what would outlast
// it. A stolen session is seldom this new.
const freshFor = 15 * time.Minute

// Errors about the session or token by which an actor came.
var (
	ErrCredentialEnded = NewError(Forbidden, "credential_ended", "",
		"the session or token behind the request has ended")
	ErrStaleSession = NewError(Forbidden, "stale_session", "", "sign in again first, to show that it is you")
	ErrNeedsPasskey = NewError(Forbidden, "needs_passkey", "",
		"sign in with your passkey first, to show that it is you")
)

// An Actor is whoever asks for an operation.
type Actor struct {
	// ID is nil for the operator, who has the data directory and so may do all.
	ID *ssb.ID
	// Via says, in the audit log, by which way they came.
	Via string

	Session *store.Session // nil unless they came by one
	Token   Token          // nil unless a script acts for them
}

// A Token is a feature's credential, by which a script acts for someone.
type Token interface {
	// Check returns [ErrCredentialEnded] if the token no longer works.
	Check(*Op) error
}

// Operator returns the actor who runs the room.
func Operator(via string) Actor { return Actor{Via: via} }

// As returns the actor who has proved id.
func As(id ssb.ID, via string) Actor { return Actor{ID: &id, Via: via} }

// InSession returns the member of a session, who can change nothing once it has ended.
func InSession(s store.Session, via string) Actor {
	return Actor{ID: &s.Member, Via: via, Session: &s}
}

// Is reports whether the actor has this key. The operator has none.
func (a Actor) Is(id *ssb.ID) bool { return a.ID != nil && id != nil && *a.ID == *id }

// isInPerson reports whether the actor is id, and not a script with their token.
func (a Actor) isInPerson(id ssb.ID) bool { return a.Is(&id) && a.Token == nil }

// checkCredential refuses an actor whose session or token has ended since it was shown.
func (o *Op) checkCredential() error {
	switch {
	case o.Actor.Session != nil:
		return o.CheckSession(o.Actor.Session.Seq)
	case o.Actor.Token != nil:
		return o.Actor.Token.Check(o)
	}
	return nil
}

// CheckSession returns [ErrCredentialEnded] unless the session is live.
func (o *Op) CheckSession(seq int64) error {
	_, err := o.SessionBySeq(seq, o.Now)
	return IfNotFound(err, ErrCredentialEnded)
}

// CheckFresh returns why a session may not make what would outlast it: a token, a
// link, a higher role, a passkey, or a password without the present one.
//
// It must be young. If its member has a passkey, that or a link must also have signed
// it in: a member can be talked into approving a stranger's sign-in in their app, but
// a passkey works only in their own browser.
func CheckFresh(s store.Session) error {
	isYoung := time.Since(s.Created) < freshFor
	switch {
	case s.HasPasskey && (!s.Strong || !isYoung):
		return ErrNeedsPasskey
	case !isYoung:
		return ErrStaleSession
	}
	return nil
}

// RequireFresh guards each way in which whoever holds a session could keep its
// role after it has ended. It does not concern actors who have no session.
func (o *Op) RequireFresh() error {
	if o.Actor.Session == nil {
		return nil
	}
	return CheckFresh(*o.Actor.Session)
}
