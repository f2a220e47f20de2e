package store

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"roomsrv/ssb"
)

// An Order is an order of the list of members.
type Order string

// The orders of the list of members.
const (
	NewestFirst Order = ""
	SeenFirst   Order = "seen"   // those online, then those seen most recently
	AbsentFirst Order = "absent" // the reverse, which starts with those never seen
)

// A MemberFilter narrows and orders a list of members. The zero value matches all.
type MemberFilter struct {
	Search    string // the start of an ID, or a part of a name, username or alias
	Role      Role
	InvitedBy *ssb.ID
	Order     Order
	Online    []ssb.ID // who counts as online, for the Order
}

func (f MemberFilter) where() (where string, args []any) {
	where = "WHERE true"
	if f.Role != RoleGuest {
		where, args = where+" AND role = ?", append(args, f.Role)
	}
	if f.InvitedBy != nil {
		where, args = where+" AND invited_by = ?", append(args, f.InvitedBy)
	}
	if f.Search != "" {
		low, high := keyRange(f.Search)
		text := foldForSearch(f.Search)
		where += ` AND (instr(search, ?) OR seq IN (SELECT seq FROM members WHERE key BETWEEN ? AND ?
			UNION ALL SELECT holder.seq FROM aliases JOIN members holder ON key = member WHERE instr(name, ?)
			UNION ALL SELECT holder.seq FROM kept_aliases JOIN members holder ON key = member WHERE instr(name, ?)))`
		args = append(args, text, low, high, text, text)
	}
	return where, args
}

// Members returns a page of the members that match. In every order, the page
// starts after the member whose Seq is page.Before.
func (tx Tx) Members(filter MemberFilter, page Page) ([]Member, error) {
	where, args := filter.where()
	if filter.Order == NewestFirst {
		return All(tx, memberColumns, selectMembers+where+Paged, page.Args(args...)...)
	}

	const presence = "iif(m.key IN online, 1 << 62, last_seen)"
	after, order := "<", presence+" DESC, seq DESC"
	if filter.Order == AbsentFirst {
		after, order = ">", presence+", seq"
	}
	if page.Before > 0 {
		const afterCursor = " AND (%[1]s, seq) %[2]s (SELECT %[1]s, seq FROM members m WHERE seq = ?)"
		where += fmt.Sprintf(afterCursor, presence, after)
		args = append(args, page.Before)
	}
	// The inner query picks the page, so that only its members are read whole.
	query := "WITH online AS MATERIALIZED (SELECT unhex(value) FROM json_each(?)) " + selectMembers +
		"WHERE seq IN (SELECT seq FROM members m " + where + " ORDER BY " + order + " LIMIT ?) ORDER BY " + order
	args = append([]any{hexList(filter.Online)}, append(args, cmp.Or(page.Limit, -1))...)
	return All(tx, memberColumns, query, args...)
}

// MemberKeys is Members for all of them, with only Seq and ID, and so much faster.
func (tx Tx) MemberKeys(page Page) ([]Member, error) {
	return All(tx, func(m *Member) []any { return []any{&m.Seq, &m.ID} },
		"SELECT seq, key FROM members WHERE true"+Paged, page.Args()...)
}

// hexList returns keys as a JSON array, which is how SQLite takes a list as one value.
func hexList(ids []ssb.ID) string {
	keys := make([]string, len(ids))
	for i, id := range ids {
		keys[i] = hex.EncodeToString(id[:])
	}
	list, _ := json.Marshal(keys) // strings always encode
	return string(list)
}

// keyRange returns the lowest and the highest key whose ID starts with prefix,
// or nil twice if no ID can.
func keyRange(prefix string) (low, high *ssb.ID) {
	if id, err := ssb.ParseID(prefix); err == nil {
		return &id, &id
	}
	const digits = 43
	prefix = strings.TrimPrefix(prefix, "@")
	if strings.Index(prefix, "=") == digits {
		prefix = prefix[:digits]
	}
	fill := func(digit string) *ssb.ID {
		raw, err := base64.RawStdEncoding.DecodeString(prefix + strings.Repeat(digit, max(0, digits-len(prefix))))
		if err != nil || len(raw) != len(ssb.ID{}) {
			return nil
		}
		return (*ssb.ID)(raw)
	}
	return fill("A"), fill("/")
}
