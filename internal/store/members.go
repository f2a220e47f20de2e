package store

import (
	"time"

	"roomsrv/ssb"
)

// A Member is a key that belongs to the room.
type Member struct {
	Seq int64  `json:"seq"`
	ID  ssb.ID `json:"id"`
	Person
	Role      Role      `json:"role"`
	Joined    time.Time `json:"joined"`
	InvitedBy *ssb.ID   `json:"invitedBy,omitempty"` // or added by; nil for the operator and the public invite
	Invite    int64     `json:"-"`                   // the Seq of the invite used, or 0

	// [Tx.AddMember] stores none of these.
	Aliases     []string  `json:"aliases"`
	KeptAliases []string  `json:"keptAliases,omitempty"` // of a replaced key, for this one to register
	LastSeen    time.Time `json:"lastSeen,omitzero"`     // the start of the last day, in UTC, with an app connected
}

// The CROSS JOIN makes SQLite filter the members before it looks up their people.
const selectMembers = `SELECT seq, m.key, id, p.name, username, role, joined, invited_by, coalesce(invite, 0),
	(SELECT group_concat(name, ' ') FROM aliases WHERE member = m.key),
	(SELECT group_concat(name, ' ') FROM kept_aliases WHERE member = m.key),
	nullif(last_seen, 0) FROM members m CROSS JOIN people p ON p.key = m.key `

func memberColumns(m *Member) []any {
	return []any{
		&m.Seq, &m.ID, &m.PersonID, &m.Name, &m.Username, &m.Role, &m.Joined, &m.InvitedBy, &m.Invite,
		(*Words)(&m.Aliases), (*Words)(&m.KeptAliases), &m.LastSeen,
	}
}

// Member returns one member.
func (tx Tx) Member(id ssb.ID) (Member, error) {
	return One(tx, memberColumns, selectMembers+"WHERE m.key = ?", id)
}

// MembersCalled returns the key of the person whose username is word, who may have
// left, and that of the member who has it as an alias. Either may be nil.
func (tx Tx) MembersCalled(word string) (byUsername, byAlias *ssb.ID, err error) {
	err = tx.scan(`SELECT
		(SELECT key FROM usernames u JOIN people p ON id = person WHERE u.username = ?1 AND p.username = ?1),
		(SELECT member FROM aliases WHERE name = ?1 UNION ALL SELECT member FROM kept_aliases WHERE name = ?1)`,
		[]any{word}, &byUsername, &byAlias)
	return byUsername, byAlias, err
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

// AddMember stores a new member, and their person as [Tx.SetPerson] does.
func (tx Tx) AddMember(m Member) error {
	err := tx.Exec(`INSERT INTO members (key, role, joined, invited_by, invite, search)
		VALUES (?, ?, ?, ?, nullif(?, 0), ?)`, m.ID, m.Role, m.Joined, m.InvitedBy, m.Invite, m.searchText())
	if err != nil {
		return err
	}
	return tx.setPerson(m.ID, m.Person)
}

// SetLastSeen stores the day on which members were seen, unless a later one is stored.
func (tx Tx) SetLastSeen(ids []ssb.ID, day time.Time) error {
	for _, id := range ids {
		if err := tx.Exec("UPDATE members SET last_seen = ?1 WHERE key = ?2 AND last_seen < ?1", day, id); err != nil {
			return err
		}
	}
	return nil
}

// SetRole changes a member's role.
func (tx Tx) SetRole(id ssb.ID, role Role) error {
	return tx.ExecOne("UPDATE members SET role = ? WHERE key = ?", role, id)
}

// DeleteMember deletes a member, with their sessions, aliases, invites and links.
func (tx Tx) DeleteMember(id ssb.ID) error {
	return tx.ExecOne("DELETE FROM members WHERE key = ?", id)
}
