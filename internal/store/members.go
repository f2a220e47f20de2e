package store

import (
	"encoding/base64"
	"strings"
	"time"

	"roomsrv/ssb"
)

// A Member is a key that belongs to the room.
type Member struct {
	Seq       int64     `json:"seq"`
	ID        ssb.ID    `json:"id"`
	Role      Role      `json:"role"`
	Joined    time.Time `json:"joined"`
	InvitedBy *ssb.ID   `json:"invitedBy,omitempty"` // or added by; nil for the operator and the public invite
	Invite    int64     `json:"-"`                   // the Seq of the invite used, or 0
	Aliases   []string  `json:"aliases"`             // read only
}

const selectMembers = `SELECT seq, key, role, joined, invited_by, coalesce(invite, 0),
	(SELECT group_concat(name, ' ') FROM aliases WHERE member = key) FROM members `

func memberColumns(m *Member) []any {
	return []any{&m.Seq, &m.ID, &m.Role, &m.Joined, &m.InvitedBy, &m.Invite, (*Words)(&m.Aliases)}
}

// Member returns one member.
func (tx Tx) Member(id ssb.ID) (Member, error) {
	return One(tx, memberColumns, selectMembers+"WHERE key = ?", id)
}

// A MemberFilter narrows a list of members. The zero value matches all.
type MemberFilter struct {
	Search string // the start of an ID, or a part of an alias
	Role   Role
}

// Members returns a page of the members that match.
func (tx Tx) Members(filter MemberFilter, page Page) ([]Member, error) {
	where, args := "WHERE true", []any{}
	if filter.Role != RoleGuest {
		where, args = where+" AND role = ?", append(args, filter.Role)
	}
	if filter.Search != "" {
		low, high := keyRange(filter.Search)
		where += ` AND seq IN (SELECT seq FROM members WHERE key BETWEEN ? AND ?
			UNION SELECT m.seq FROM aliases JOIN members m ON m.key = member WHERE instr(name, ?))`
		args = append(args, low, high, strings.ToLower(filter.Search))
	}
	return All(tx, memberColumns, selectMembers+where+Paged, page.Args(args...)...)
}

// keyRange returns the lowest and the highest key whose ID starts with prefix,
// or nil twice if no ID can.
func keyRange(prefix string) (low, high *ssb.ID) {
	if id, err := ssb.ParseID(prefix); err == nil {
		return &id, &id
	}
	const digits = 43
	prefix, _, _ = strings.Cut(strings.TrimPrefix(prefix, "@"), "=")
	fill := func(digit string) *ssb.ID {
		raw, err := base64.RawStdEncoding.DecodeString(prefix + strings.Repeat(digit, max(0, digits-len(prefix))))
		if err != nil || len(raw) != len(ssb.ID{}) {
			return nil
		}
		return (*ssb.ID)(raw)
	}
	return fill("A"), fill("/")
}

// CountMembers returns how many members have at least the given role.
func (tx Tx) CountMembers(least Role) (int, error) {
	if least <= RoleMember {
		return One(tx, Column[int], "SELECT count(*) FROM members") // which SQLite counts by the page
	}
	return One(tx, Column[int], "SELECT count(*) FROM members WHERE role >= ?", least)
}

// RoleAndBan returns the role of any key, and whether it is banned.
func (tx Tx) RoleAndBan(id ssb.ID) (role Role, banned bool, err error) {
	err = tx.scan(`SELECT coalesce((SELECT role FROM members WHERE key = ?1), 0),
		EXISTS (SELECT 1 FROM bans WHERE key = ?1)`, []any{id}, &role, &banned)
	return role, banned, err
}

// AddMember stores a new member.
func (tx Tx) AddMember(m Member) error {
	return tx.Exec("INSERT INTO members (key, role, joined, invited_by, invite) VALUES (?, ?, ?, ?, nullif(?, 0))",
		m.ID, m.Role, m.Joined, m.InvitedBy, m.Invite)
}

// SetRole changes a member's role.
func (tx Tx) SetRole(id ssb.ID, role Role) error {
	return tx.ExecOne("UPDATE members SET role = ? WHERE key = ?", role, id)
}

// DeleteMember deletes a member, with their sessions, aliases, invites and links.
func (tx Tx) DeleteMember(id ssb.ID) error {
	return tx.ExecOne("DELETE FROM members WHERE key = ?", id)
}

// Password returns the hash of a member's password, which is empty if they have
// none.
func (tx Tx) Password(id ssb.ID) (string, error) {
	return One(tx, Column[string], "SELECT password FROM members WHERE key = ?", id)
}

// SetPassword stores what Password returns.
func (tx Tx) SetPassword(id ssb.ID, hash string) error {
	return tx.ExecOne("UPDATE members SET password = ? WHERE key = ?", hash, id)
}
