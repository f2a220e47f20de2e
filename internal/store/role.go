package store

import (
	"fmt"
	"strings"
)

// A Role is a rank in the room. Each may do all that the ones below may.
type Role int

// The roles. RoleGuest is anyone who is not a member, and is never stored.
const (
	RoleGuest Role = iota
	RoleMember
	RoleModerator
	RoleAdmin
)

func (r Role) String() string {
	if r < RoleGuest || r > RoleAdmin {
		return fmt.Sprintf("role %d", int(r))
	}
	return [...]string{"guest", "member", "moderator", "admin"}[r]
}

// MarshalText implements [encoding.TextMarshaler].
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads the name of a role, in any letter case.
func (r *Role) UnmarshalText(text []byte) error {
	for role := RoleGuest; role <= RoleAdmin; role++ {
		if strings.EqualFold(strings.TrimSpace(string(text)), role.String()) {
			*r = role
			return nil
		}
	}
	return fmt.Errorf("%.40q is not a role; use member, moderator or admin", text)
}
