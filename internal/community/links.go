package community

import (
	"context"
	"errors"
	"slices"
	"time"

	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A Purpose says what a one-time link does.
type Purpose string

// The purposes of one-time links.
const (
	SetupLink    Purpose = "setup"    // makes the first admin
	LoginLink    Purpose = "login"    // signs a member in
	PasswordLink Purpose = "password" // lets a member set a password or add a passkey
	WelcomeLink  Purpose = "welcome"  // does the same, and shows the room's code for their app
)

// Lifetime returns how long a link works. A sign-in link is opened at once, while a
// newcomer may have an app to install first.
func (p Purpose) Lifetime() time.Duration {
	switch p {
	case LoginLink:
		return 10 * time.Minute
	case WelcomeLink:
		return 7 * 24 * time.Hour
	default:
		return 24 * time.Hour
	}
}

// ErrNoLink refuses a one-time link.
var ErrNoLink = NewError(Forbidden, "no_link", "", "this link was used before, or has expired; ask for a new one")

var (
	linkLogin    = LastingAction("link.login")
	linkPassword = LastingAction("link.password")
	linkWelcome  = LastingAction("link.welcome")
)

// maxLoginLinks is how many unused sign-in links a member can have. For every other
// purpose, a new link replaces the last.
const maxLoginLinks = 10

func (o *Op) addLink(purpose Purpose, token string, id *ssb.ID, keep int) error {
	expires := o.Now.Add(purpose.Lifetime())
	link := store.Link{Purpose: string(purpose), Member: id, Creator: o.Actor.ID, Expires: expires}
	return o.AddLink(secret.Hash(token), link, keep, o.Now)
}

// CreateSetupLink returns the token of a link that makes the first admin, or ""
// if the room has one.
func (c *Community) CreateSetupLink(ctx context.Context) (token string, err error) {
	err = c.Update(ctx, Operator(""), Administer, func(o *Op) error {
		if admins, err := o.CountMembers(admin); err != nil || admins > 0 {
			return err
		}
		token = secret.New()
		return o.addLink(SetupLink, token, nil, 1)
	})
	return token, err
}

// CreateLoginLink returns the token of a link that signs a member in.
func (c *Community) CreateLoginLink(ctx context.Context, actor Actor, id ssb.ID) (string, error) {
	return c.createLink(ctx, actor, id, LoginLink, linkLogin, maxLoginLinks)
}

// CreatePasswordLink returns the token of a link that lets a member set a password
// or add a passkey.
func (c *Community) CreatePasswordLink(ctx context.Context, actor Actor, id ssb.ID) (string, error) {
	return c.createLink(ctx, actor, id, PasswordLink, linkPassword, 1)
}

// CreateWelcomeLink returns the token of a link for a member who has just been added.
func (c *Community) CreateWelcomeLink(ctx context.Context, actor Actor, id ssb.ID) (string, error) {
	return c.createLink(ctx, actor, id, WelcomeLink, linkWelcome, 1)
}

func (c *Community) createLink(
	ctx context.Context, actor Actor, id ssb.ID, purpose Purpose, what Action, keep int,
) (string, error) {
	token := secret.New()
	return token, c.Update(ctx, actor, Administer, func(o *Op) error {
		if err := o.RequireFresh(); err != nil {
			return err
		}
		if _, err := o.Member(id); err != nil {
			return IfNotFound(err, ErrNotMember)
		}
		if err := o.addLink(purpose, token, &id, keep); err != nil {
			return err
		}
		return o.Record(what, &id, "")
	})
}

// CheckLink returns a link that can be used, without using it.
func (c *Community) CheckLink(ctx context.Context, purpose Purpose, token string) (store.Link, error) {
	return View(ctx, c, Operator(""), Anyone, func(o *Op) (store.Link, error) { return o.liveLink(token, purpose) })
}

// CheckWelcomeLink is CheckLink for a welcome link or a password link, which allow the same.
func (c *Community) CheckWelcomeLink(ctx context.Context, token string) (store.Link, error) {
	return View(ctx, c, Operator(""), Anyone, func(o *Op) (store.Link, error) {
		return o.liveLink(token, WelcomeLink, PasswordLink)
	})
}

func (o *Op) liveLink(token string, purposes ...Purpose) (store.Link, error) {
	link, err := o.Link(secret.Hash(token), o.Now)
	if err != nil {
		return link, IfNotFound(err, ErrNoLink)
	}
	if !slices.Contains(purposes, Purpose(link.Purpose)) {
		return store.Link{}, ErrNoLink
	}
	// A link is worth no more than its maker's present right to make it.
	role, err := o.RoleOf(link.Creator)
	if err == nil && !Administer.Allows(role, o.settings.Mode) {
		err = ErrNoLink
	}
	return link, err
}

func (o *Op) useLink(token string, purposes ...Purpose) (store.Link, error) {
	link, err := o.liveLink(token, purposes...)
	if err != nil {
		return link, err
	}
	return link, o.DeleteLink(secret.Hash(token))
}

// signInByWelcomeLink uses up a welcome or password link, lets addMethod give its member
// a password or a passkey, and returns the token of a session for them.
//
// The member may have asked for this link because a thief used the last one. So their
// sessions end, and the password and passkeys that they had are suspended.
func (c *Community) signInByWelcomeLink(
	ctx context.Context, token string, browser Browser, addMethod func(*Op) error,
) (string, error) {
	return c.signIn(ctx, browser, strongProof, func(o *Op) (ssb.ID, error) {
		link, err := o.useLink(token, WelcomeLink, PasswordLink)
		if err != nil {
			return ssb.ID{}, err
		}
		id := *link.Member
		o.Actor = As(id, "link")
		if err := errors.Join(o.DeleteSessions(id, 0), o.suspendMethods(id)); err != nil {
			return id, err
		}
		return id, addMethod(o)
	})
}

// endWelcomeLinks ends the links by which a member could choose a way to sign in,
// once they have chosen one.
func (o *Op) endWelcomeLinks(id ssb.ID) error {
	return errors.Join(o.DeleteLinks(string(WelcomeLink), &id), o.DeleteLinks(string(PasswordLink), &id))
}

// UseLoginLink uses up a link, and returns the token of a session for its member.
func (c *Community) UseLoginLink(ctx context.Context, token string, browser Browser) (string, error) {
	return c.signIn(ctx, browser, strongProof, func(o *Op) (ssb.ID, error) {
		link, err := o.useLink(token, LoginLink)
		if err != nil {
			return ssb.ID{}, err
		}
		return *link.Member, nil
	})
}

// UseSetupLink uses up a link, makes id the first admin, and returns the token of
// a session for them.
func (c *Community) UseSetupLink(ctx context.Context, token string, id ssb.ID, browser Browser) (string, error) {
	return c.signIn(ctx, browser, strongProof, func(o *Op) (ssb.ID, error) {
		if _, err := o.useLink(token, SetupLink); err != nil {
			return id, err
		}
		o.Actor.Via = "setup"
		_, err := c.admit(o, Admission{ID: id, Role: admin})
		return id, err
	})
}
