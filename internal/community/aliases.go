package community

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const maxAlias = 63 // a DNS label

// Errors of operations on aliases.
var (
	ErrNoAlias      = NewError(NotFound, "no_alias", "alias", "there is no such alias in this room")
	ErrAliasLength  = NewError(Invalid, "alias_length", "alias", "an alias has from 1 to 63 characters")
	ErrAliasLetters = NewError(Invalid, "alias_letters", "alias",
		"an alias has only lower-case letters from a to z, digits and hyphens")
	ErrAliasHyphen    = NewError(Invalid, "alias_hyphen", "alias", "an alias cannot start or end with a hyphen")
	ErrAliasReserved  = NewError(Conflict, "alias_reserved", "alias", "that alias is reserved by the room")
	ErrAliasTaken     = NewError(Conflict, "alias_taken", "alias", "that alias is already taken")
	ErrNotYourAlias   = NewError(Forbidden, "not_your_alias", "alias", "that alias belongs to someone else")
	ErrAliasSignature = NewError(Invalid, "alias_signature", "signature",
		"the signature does not match this room, your ID and this alias")
	ErrTooManyAliases = NewError(Conflict, "too_many_aliases", "", "a member can have %d aliases; revoke one first")
)

var (
	aliasRegister = RoutineAction("alias.register")
	aliasRelease  = RoutineAction("alias.release") // by its holder
	aliasRevoke   = LastingAction("alias.revoke")  // by someone else
)

// AliasText returns what a member signs to hold an alias in a room.
func AliasText(room, member ssb.ID, name string) string {
	return fmt.Sprintf("=room-alias-registration:%s:%s:%s", room, member, name)
}

// CheckAliasName returns why name cannot be an alias here, if it cannot.
func (c *Community) CheckAliasName(name string) error {
	switch {
	case name == "" || len(name) > maxAlias:
		return ErrAliasLength
	case strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-") != "":
		return ErrAliasLetters
	case name[0] == '-' || name[len(name)-1] == '-':
		return ErrAliasHyphen
	// A browser would show an xn-- label in letters that can imitate another's.
	case name == "www" || strings.HasPrefix(name, "xn--") || slices.Contains(*c.reserved.Load(), name):
		return ErrAliasReserved
	}
	return nil
}

// RegisterAlias gives a name to the member who signed for it. Registering one's
// own alias again changes nothing.
func (c *Community) RegisterAlias(ctx context.Context, id ssb.ID, via, name string, sig ssb.Signature) error {
	return c.Update(ctx, As(id, via), HoldAlias, func(o *Op) error {
		if err := c.CheckAliasName(name); err != nil {
			return err
		}
		if !id.Verify(AliasText(c.config.ID, id, name), sig) {
			return ErrAliasSignature
		}
		m, err := o.Member(id)
		if err != nil || slices.Contains(m.Aliases, name) {
			return err
		}
		holder, err := o.AliasHolder(name)
		switch {
		case err == nil && holder != id:
			return ErrAliasTaken
		case err == nil: // it is kept for them, and so is counted already
		case !errors.Is(err, store.ErrNotFound):
			return err
		case len(m.Aliases)+len(m.KeptAliases) >= c.config.AliasesPerMember:
			return ErrTooManyAliases.With(c.config.AliasesPerMember)
		}
		if err := o.AddAlias(store.Alias{Name: name, Member: id, Signature: sig, Created: o.Now}); err != nil {
			return err
		}
		return o.Record(aliasRegister, &id, name)
	})
}

// RevokeAlias frees one's own alias, or as a moderator that of someone below.
func (c *Community) RevokeAlias(ctx context.Context, actor Actor, name string) error {
	return c.Update(ctx, actor, SignIn, func(o *Op) error { return o.revokeAlias(name, o.May(Moderate)) })
}

// ReleaseAlias frees one's own alias and, whatever one's role, nobody else's.
func (c *Community) ReleaseAlias(ctx context.Context, id ssb.ID, via, name string) error {
	return c.Update(ctx, As(id, via), SignIn, func(o *Op) error { return o.revokeAlias(name, false) })
}

func (o *Op) revokeAlias(name string, ofOthers bool) error {
	name = strings.ToLower(name)
	holder, err := o.AliasHolder(name)
	if err != nil {
		return IfNotFound(err, ErrNoAlias)
	}
	what := aliasRelease
	if !o.Actor.Is(&holder) {
		role, err := o.RoleOf(&holder)
		switch {
		case err != nil:
			return err
		case !ofOthers:
			return ErrNotYourAlias
		case !Outranks(o.Role, role):
			return ErrOutranked
		}
		what = aliasRevoke
	}
	if err := o.DeleteAlias(name); err != nil {
		return err
	}
	return o.Record(what, &holder, name)
}

// ResolveAlias looks up an alias for anyone, unless the mode hides all of them.
func (c *Community) ResolveAlias(ctx context.Context, name string) (store.Alias, error) {
	if !c.Allows(guest, ResolveAlias) {
		return store.Alias{}, ErrNoAlias
	}
	alias, err := c.store.View(ctx).Alias(strings.ToLower(name))
	return alias, IfNotFound(err, ErrNoAlias)
}

// AliasesOf returns the names that a key holds, which are as public as the
// aliases themselves.
func (c *Community) AliasesOf(ctx context.Context, actor Actor, id ssb.ID) ([]string, error) {
	return View(ctx, c, actor, Connect, func(o *Op) ([]string, error) {
		m, err := o.Member(id)
		if errors.Is(err, store.ErrNotFound) {
			return []string{}, nil
		}
		return m.Aliases, err
	})
}

// Aliases returns a page of all aliases.
func (c *Community) Aliases(ctx context.Context, actor Actor, page store.Page) ([]store.Alias, error) {
	return View(ctx, c, actor, SignIn, func(o *Op) ([]store.Alias, error) { return o.Aliases(page) })
}

// AliasURL returns the URL of an alias, in the style that the room hands out.
func (c *Community) AliasURL(site Site, name string) string {
	if c.Settings().AliasStyle == store.AliasSubdomain && site.HasDomainName() && c.CheckAliasName(name) == nil {
		return site.URLOf(name + "." + site.Domain())
	}
	return site.URL + "/alias/" + name
}
