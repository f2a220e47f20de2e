package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"time"
)

// An OldRoom is what the database of go-ssb-room holds, unchecked. IDs are text
// there; one is empty where the member that it stood for has been deleted.
type OldRoom struct {
	Mode       int // 1, 2, 3 are open, community, restricted
	Language   string
	Subdomains bool
	Members    []OldMember
	Aliases    []OldAlias
	Bans       []OldBan
	Invites    []OldInvite // the unclaimed ones
	Notices    []OldNotice
}

// An OldMember is a member of an [OldRoom].
type OldMember struct {
	ID       string
	Role     Role
	Password string // a bcrypt hash, or empty
}

// An OldAlias is an alias in an [OldRoom].
type OldAlias struct {
	Name, Member string
	Signature    []byte
}

// An OldBan is a denied key in an [OldRoom].
type OldBan struct {
	ID, Comment string
	Created     time.Time
}

// An OldInvite is an invite to an [OldRoom].
type OldInvite struct {
	Hash    string // in hex
	Creator string
	Created time.Time
}

// An OldNotice is a notice of an [OldRoom].
type OldNotice struct {
	Seq                      int64  // 0 for the second pin of one notice
	Pin                      string // such as NoticeNews; empty if no page links to it
	Language, Title, Content string
}

// ReadOldRoom reads the database of go-ssb-room. SQLite writes to the file, and
// beside it, if it has a journal to recover, so path should be a copy.
func ReadOldRoom(ctx context.Context, path string) (*OldRoom, error) {
	name := url.URL{Scheme: "file", OmitHost: true, Path: filepath.Clean(path), RawQuery: "mode=rw"}
	pool, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	tx, old := Tx{ctx, pool}, new(OldRoom)
	verdict, err := One(tx, Column[string], "PRAGMA integrity_check(1)")
	if err != nil {
		return nil, err
	}
	if verdict != "ok" {
		return nil, fmt.Errorf("the database is damaged: %s", verdict)
	}
	err = tx.scan("SELECT privacyMode, defaultLanguage, use_subdomain_for_aliases FROM config", nil,
		&old.Mode, &old.Language, &old.Subdomains)
	if err != nil {
		return nil, fmt.Errorf("it is not a database of go-ssb-room 2: %w", err)
	}

	// Its drivers spelled times in several ways, which agree up to the seconds.
	const created = "coalesce(unixepoch(substr(created_at, 1, 19)), unixepoch())"
	var errs [5]error
	old.Members, errs[0] = All(tx, func(m *OldMember) []any { return []any{&m.ID, &m.Role, &m.Password} },
		`SELECT pub_key, role, coalesce((SELECT password_hash FROM fallback_passwords WHERE member_id = m.id), '')
		FROM members m ORDER BY id`)
	old.Aliases, errs[1] = All(tx, func(a *OldAlias) []any { return []any{&a.Name, &a.Member, &a.Signature} },
		`SELECT name, coalesce(pub_key, ''), signature FROM aliases a LEFT JOIN members m ON m.id = member_id ORDER BY a.id`)
	old.Bans, errs[2] = All(tx, func(b *OldBan) []any { return []any{&b.ID, &b.Comment, &b.Created} },
		`SELECT pub_key, comment, `+created+` FROM denied_keys ORDER BY id`)
	old.Invites, errs[3] = All(tx, func(i *OldInvite) []any { return []any{&i.Hash, &i.Creator, &i.Created} },
		`SELECT hashed_token, coalesce(pub_key, ''), `+created+`
		FROM invites i LEFT JOIN members m ON m.id = created_by WHERE active ORDER BY i.id`)
	old.Notices, errs[4] = All(tx, func(n *OldNotice) []any { return []any{&n.Seq, &n.Pin, &n.Language, &n.Title, &n.Content} },
		`SELECT iif(row_number() OVER (PARTITION BY n.id ORDER BY p.id) = 1, n.id, 0) AS seq, coalesce(p.name, ''), language, title, content
		FROM notices n LEFT JOIN pin_notices ON notice_id = n.id LEFT JOIN pins p ON p.id = pin_id ORDER BY seq = 0, n.id`)
	return old, errors.Join(errs[:]...)
}
