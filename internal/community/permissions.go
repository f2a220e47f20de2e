package community

import "roomsrv/db"

// A Permission holds the least role that may do something, in each mode.
type Permission struct{ open, community, restricted db.Role }

const (
	guest     = db.RoleGuest
	member    = db.RoleMember
	moderator = db.RoleModerator
	admin     = db.RoleAdmin
	nobody    = db.RoleAdmin + 1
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
	Moderate     = Permission{moderator, moderator, moderator} // members, bans, notices, the audit log, others' invites and aliases
	Administer   = Permission{admin, admin, admin}             // roles, settings, links, others' sessions
)

// Allows reports whether role has the permission in mode.
func (p Permission) Allows(role db.Role, mode db.Mode) bool {
	switch mode {
	case db.ModeOpen:
		return role >= p.open
	case db.ModeCommunity:
		return role >= p.community
	default:
		return role >= p.restricted
	}
}

// Allows reports whether role has the permission in the room's present mode.
func (c *Community) Allows(role db.Role, p Permission) bool { return p.Allows(role, c.Settings().Mode) }

// Outranks reports whether one role may remove or ban another: an admin may do so
// to anyone, a moderator only to those below.
func Outranks(actor, target db.Role) bool { return actor == admin || actor > target }
