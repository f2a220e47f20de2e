package apitoken

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"roomsrv/internal/community"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
)

// ErrBadRight refuses a right that nothing would ask for.
var ErrBadRight = community.NewError(community.Invalid, "bad_right", "allow", "%.80q is not a right; there are %s")

// A Right is one thing that a token can be allowed. It is written KIND:NAME, and
// is either to read or write a part of the room, as in write:invites, or to one
// thing by its name, as in services:wiki.
type Right struct{ Kind, Name string }

// The kinds of right to one thing.
const (
	AliasRight     = "aliases"   // revoke that alias
	ServiceRight   = "services"  // pass the gate to that service
	DischargeRight = "discharge" // get that service's discharges
)

var (
	namedKinds = []string{AliasRight, ServiceRight, DischargeRight}
	rightName  = regexp.MustCompile(`^[\w.-]{1,63}$`)
)

// nameRule matches what a right can name, and starts with neither dot nor hyphen.
var nameRule = regexp.MustCompile(`^\w[\w.-]{0,62}$`)

// ParseName reads the name that the settings give to something that rights can name.
func ParseName(text string) (string, error) {
	if !nameRule.MatchString(text) {
		return "", errors.New("want a name such as wiki: up to 63 letters, digits, dots, hyphens and underscores")
	}
	return text, nil
}

// roomRights are the rights to parts of the room, each with the least that a
// member needs to have any use for it.
var roomRights = []struct {
	Right
	need community.Permission
}{
	{Right{"read", "room"}, community.SignIn},
	{Right{"read", "peers"}, community.Attend},
	{Right{"read", "members"}, community.Attend},
	{Right{"write", "members"}, community.Moderate},
	{Right{"write", "identities"}, community.Administer},
	{Right{"read", "invites"}, community.SignIn},
	{Right{"write", "invites"}, community.Invite},
	{Right{"read", "aliases"}, community.SignIn},
	{Right{"write", "aliases"}, community.SignIn},
	{Right{"read", "bans"}, community.Moderate},
	{Right{"write", "bans"}, community.Moderate},
	{Right{"read", "notices"}, community.SignIn},
	{Right{"write", "notices"}, community.Moderate},
	{Right{"read", "settings"}, community.Administer},
	{Right{"write", "settings"}, community.Administer},
	{Right{"read", "sessions"}, community.SignIn},
	{Right{"write", "sessions"}, community.SignIn},
	{Right{"read", "audit"}, community.Moderate},
}

// RoomRights returns the rights to parts of the room that a role can give now.
func RoomRights(c *community.Community, role store.Role) []Right {
	var rights []Right
	for _, r := range roomRights {
		if c.Allows(role, r.need) {
			rights = append(rights, r.Right)
		}
	}
	return rights
}

// parseRight returns a right, and what its giver needs. Any member can give a
// right to one thing: whether they have it is asked when the token is used.
func parseRight(text string) (Right, community.Permission, error) {
	kind, name, _ := strings.Cut(strings.TrimSpace(text), ":")
	if kind == AliasRight {
		name = strings.ToLower(name)
	}
	right := Right{kind, name}
	if right.isNamed() && rightName.MatchString(name) {
		return right, community.SignIn, nil
	}
	var known []string
	for _, r := range roomRights {
		if r.Right == right {
			return right, r.need, nil
		}
		known = append(known, r.String())
	}
	for _, kind := range namedKinds {
		known = append(known, kind+":NAME")
	}
	return Right{}, community.Permission{}, ErrBadRight.With(text, strings.Join(known, ", "))
}

func (r Right) isNamed() bool { return slices.Contains(namedKinds, r.Kind) }

func (r Right) String() string { return r.Kind + ":" + r.Name }

// fact is how a token states the right: write("invites") or right("wiki", "services").
func (r Right) fact() biscuit.Fact {
	if r.isNamed() {
		return biscuit.NewFact("right", biscuit.String(r.Name), biscuit.String(r.Kind))
	}
	return biscuit.NewFact(r.Kind, biscuit.String(r.Name))
}
