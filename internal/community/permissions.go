package community

import "roomsrv/internal/store"

// ErrForbidden refuses an actor who lacks a permission.
var ErrForbidden = NewError(Forbidden, "forbidden", "", "your role does not allow that in this room's mode")

// A Permission holds the least role that may do something, in each mode.
type Permission struct{ open, community, restricted store.Role }

const (
	guest     = store.RoleGuest
	member    = store.RoleMember
	moderator = store.RoleModerator
	admin     = store.RoleAdmin
	nobody    = store.RoleAdmin + 1
)

// Who may do what, in open, community and restricted mode. A banned key may do
// nothing at all.
var (
	Anyone       = Permission{guest, guest, guest}
	Connect      = Permission{guest, guest, member}   // and dial those who attend
	Attend       = Permission{guest, member, member}  // see and be seen, be dialled, list members
	JoinFreely   = Permission{guest, nobody, nobody}  // use the public invite
	ResolveAlias = Permission{guest, guest, nobody}   // by its URL
	SignIn       = Permission{member, member, member} // and use one's own account
	HoldAlias    = Permission{member, member, nobody}
	Invite       = Permission{member, member, moderator}
	Moderate     = Permission{moderator, moderator, moderator} // members, bans, notices, audit, others' invites
	Administer   = Permission{admin, admin, admin}             // roles, settings, links, others' sessions
)

// AtLeast returns the permission of a role and those above it, in every mode. For
// RoleGuest, which in the settings stands for no role, nobody has it.
func AtLeast(least store.Role) Permission {
	if least == guest {
		least = nobody
	}
	return Permission{least, least, least}
}

// Allows reports whether role has the permission in mode.
func (p Permission) Allows(role store.Role, mode store.Mode) bool {
	switch mode {
	case store.ModeOpen:
		return role >= p.open
	case store.ModeCommunity:
		return role >= p.community
	default:
		return role >= p.restricted
	}
}

// Allows reports whether role has the permission in the room's present mode.
func (c *Community) Allows(role store.Role, p Permission) bool {
	return p.Allows(role, c.Settings().Mode)
}

// Outranks reports whether one role may remove or ban another: an admin may do so
// to anyone, a moderator only to those below.
func Outranks(actor, target store.Role) bool { return actor == admin || actor > target }
