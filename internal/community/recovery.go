package community

import (
	"context"
	"errors"
	"slices"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A thief with a fresh session, or with a link, can add a password or a passkey of
// their own. So signing out from the app, or using a new link, suspends both until
// the member has confirmed each. Everything else that a thief made goes on working
// until the member ends it; [Community.RecentGrants] helps them to find it.

const (
	grantsPeriod  = 90 * 24 * time.Hour // how far back RecentGrants looks
	maxAdmissions = 100                 // how many new members it returns
)

// ErrSuspended refuses a password or passkey that is right, but suspended.
var ErrSuspended = NewError(Forbidden, "suspended", "",
	"your password and passkeys are suspended, because you were signed out everywhere. "+
		"Sign in with your SSB app or a link from an admin, and confirm them")

var methodsSuspend = RoutineAction("sign_in.suspend")

// SignInMethods are a member's ways to sign in, beside their app.
type SignInMethods struct {
	Password store.PasswordState
	Passkeys []store.Passkey
}

// AnySuspended reports whether the password or a passkey waits to be confirmed.
func (m SignInMethods) AnySuspended() bool {
	return m.Password.Suspended || slices.ContainsFunc(m.Passkeys, func(p store.Passkey) bool { return p.Suspended })
}

// SignInMethods returns the password and passkeys of a member. The caller has
// seen their session or link.
func (c *Community) SignInMethods(ctx context.Context, id ssb.ID) (SignInMethods, error) {
	tx := c.store.View(ctx)
	password, err := tx.PasswordState(id)
	if err != nil {
		return SignInMethods{}, IfNotFound(err, ErrNotMember)
	}
	passkeys, err := tx.Passkeys(id)
	return SignInMethods{password, passkeys}, err
}

// Suspend is [Community.EndSessions], and also suspends the member's password and
// passkeys. It takes a fresh session, since nobody is asked for a suspended passkey.
func (c *Community) Suspend(ctx context.Context, actor Actor, id ssb.ID) error {
	return c.endSessions(ctx, actor, id, func(o *Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if _, err := o.SetReviewDue(id, true); err != nil { // even if there is nothing to suspend
			return err
		}
		return o.suspendMethods(id)
	})
}

// suspendMethods suspends a member's password and passkeys, if they have any that work.
func (o *Op) suspendMethods(id ssb.ID) error {
	hadPassword, passwordErr := o.SuspendPassword(id)
	hadPasskeys, passkeysErr := o.SuspendPasskeys(id)
	err := errors.Join(passwordErr, passkeysErr)
	if err != nil || !hadPassword && !hadPasskeys {
		return err
	}
	if _, err := o.SetReviewDue(id, true); err != nil {
		return err
	}
	return o.Record(methodsSuspend, &id, "")
}

// SignOut is Suspend at the wish of the key itself. A key that is no member has
// nothing to end, which is not an error.
func (c *Community) SignOut(ctx context.Context, id ssb.ID) error {
	err := c.Suspend(ctx, As(id, "app"), id)
	if errors.Is(err, ErrForbidden) {
		return nil
	}
	return err
}

// TakeReview reports whether a member should check their account, and clears that mark.
// A suspension sets it, and so does a replaced key.
func (c *Community) TakeReview(ctx context.Context, id ssb.ID) (wasDue bool, err error) {
	err = c.store.Update(ctx, func(tx store.Tx) (err error) {
		wasDue, err = tx.SetReviewDue(id, false)
		return err
	})
	return wasDue, err
}

// A Grant is something that was given to another member, and that they still have.
type Grant struct {
	Member store.Member
	Time   time.Time
}

// Grants are sorted by what would undo them. Each list has the newest first.
type Grants struct {
	Roles      []Grant // a role above member
	Links      []Grant // a link that signs its holder in as that member
	Admissions []Grant // the membership itself
}

// RecentGrants returns what the member of a session has given to others lately, as
// far as they may undo it. A thief can pass a role on, so it includes what was given
// in turn by those who got a role or a link. A thief may have had the member's phone,
// so it also includes what was given under the member's former keys.
func (c *Community) RecentGrants(ctx context.Context, s store.Session) (Grants, error) {
	return View(ctx, c, InSession(s, "dashboard"), SignIn, func(o *Op) (Grants, error) {
		var grants Grants
		if !o.May(Moderate) {
			return grants, nil
		}
		entries, entriesErr := o.LastingEntriesSince(o.Now.Add(-grantsPeriod))
		formerKeys, keysErr := o.FormerKeys(s.Member)
		err := errors.Join(entriesErr, keysErr)
		if err != nil {
			return grants, err
		}
		roles, links, admissions := traceGrants(entries, s.Member, formerKeys)
		grants.Admissions, err = o.remainingGrants(admissions, member, maxAdmissions)
		if err != nil || !o.May(Administer) {
			return grants, err
		}
		grants.Roles, err = o.remainingGrants(roles, moderator, len(roles))
		if err != nil {
			return grants, err
		}
		grants.Links, err = o.remainingGrants(links, member, len(links))
		return grants, err
	})
}

// traceGrants picks from entries, which have the oldest first, those that go back
// to one member.
func traceGrants(entries []store.Entry, origin ssb.ID, formerKeys []ssb.ID) (roles, links, admissions []store.Entry) {
	suspects := map[ssb.ID]bool{origin: true}
	for _, key := range formerKeys {
		suspects[key] = true
	}
	for _, e := range entries {
		if !suspects[*e.Actor] || *e.Subject == origin {
			continue
		}
		switch e.Action {
		case memberInvite.name:
			admissions = append(admissions, e)
		case memberAdd.name, memberNewKey.name:
			admissions = append(admissions, e)
			if e.Detail != member.String() {
				suspects[*e.Subject] = true
				roles = append(roles, e)
			}
		case memberRole.name:
			suspects[*e.Subject] = true
			roles = append(roles, e)
		case linkLogin.name, linkPassword.name, linkWelcome.name:
			suspects[*e.Subject] = true
			links = append(links, e)
		case memberOldKey.name: // whoever replaces their own key acts under the new one from here on
			if newKey, err := ssb.ParseID(e.Detail); err == nil {
				suspects[newKey] = true
			}
		}
	}
	return roles, links, admissions
}

// remainingGrants returns a grant for each subject of the entries who has at least
// this role, and whom the actor outranks.
func (o *Op) remainingGrants(entries []store.Entry, least store.Role, limit int) ([]Grant, error) {
	var grants []Grant
	seen := map[ssb.ID]bool{}
	for _, e := range slices.Backward(entries) {
		if len(grants) == limit {
			break
		}
		if seen[*e.Subject] {
			continue
		}
		seen[*e.Subject] = true
		m, err := o.Member(*e.Subject)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		if err == nil && m.Role >= least && Outranks(o.Role, m.Role) {
			grants = append(grants, Grant{m, e.Time})
		}
	}
	return grants, nil
}
