package store

import (
	"cmp"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"roomsrv/ssb"
)

// A Person is what outlives a membership and a key.
type Person struct {
	// PersonID is opaque and permanent, and never passes to another person.
	PersonID string `json:"-"`
	Name     string `json:"name"` // may be empty
	Username string `json:"username"`
}

// Person returns the person whose key is id, whether or not they are a member now.
func (tx Tx) Person(id ssb.ID) (Person, error) {
	return One(tx, func(p *Person) []any { return []any{&p.PersonID, &p.Name, &p.Username} },
		"SELECT id, name, username FROM people WHERE key = ?", id)
}

// NameOf returns the name of the person whose key is id, or else its oldest alias,
// or else "".
func (tx Tx) NameOf(id ssb.ID) (string, error) {
	return One(tx, Column[string], `SELECT coalesce((SELECT nullif(name, '') FROM people WHERE key = ?1),
		(SELECT name FROM aliases WHERE member = ?1 ORDER BY seq LIMIT 1), '')`, id)
}

// latestName is an SQL expression for the name of the person who has or last had
// the key in another expression.
func latestName(key string) string {
	return `coalesce((SELECT name FROM people WHERE people.key = ` + key + `),
		(SELECT name FROM former_keys f JOIN people ON id = person WHERE f.key = ` + key + `
			ORDER BY last_entry DESC LIMIT 1), '')`
}

// UsernameOwner returns the PersonID of whoever has or had a username.
func (tx Tx) UsernameOwner(username string) (string, error) {
	return One(tx, Column[string], "SELECT person FROM usernames WHERE username = ?", username)
}

// SetPerson stores p as the person whose key is id, and reserves the username for
// them for good. The caller has checked that it is no other person's.
func (tx Tx) SetPerson(id ssb.ID, p Person) error {
	if err := tx.setPerson(id, p); err != nil {
		return err
	}
	return tx.Exec("UPDATE members SET search = ? WHERE key = ?", p.searchText(), id)
}

func (tx Tx) setPerson(id ssb.ID, p Person) error {
	err := tx.Exec(`INSERT INTO people (id, key, name, username) VALUES (?, ?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET name = excluded.name, username = excluded.username`,
		p.PersonID, id, p.Name, p.Username)
	if err != nil {
		return err
	}
	return tx.Exec("INSERT OR IGNORE INTO usernames (username, person) VALUES (?, ?)", p.Username, p.PersonID)
}

// searchText is what a search for members looks through. No search has a line
// break, so none matches across the two parts.
func (p Person) searchText() string {
	return strings.Join(strings.Fields(foldForSearch(p.Name)), " ") + "\n" + p.Username
}

// foldForSearch drops the differences that a searcher does not type: letter case,
// accents, and compatibility forms such as full-width letters. Its results are
// stored, so a change to it needs a migration.
func foldForSearch(text string) string {
	return strings.Map(func(r rune) rune {
		isAccent := '\u0300' <= r && r <= '\u036f' // of Latin, Greek or Cyrillic
		if isAccent || unicode.Is(unicode.Join_Control, r) {
			return -1
		}
		return cmp.Or(plainForms[r], r)
	}, cases.Fold().String(norm.NFKD.String(text)))
}

// plainForms has what Unicode does not decompose: letters with a stroke, the Turkish
// lower case of I, and the apostrophe that phones type.
var plainForms = map[rune]rune{'ø': 'o', 'ł': 'l', 'đ': 'd', 'ħ': 'h', 'ı': 'i', '’': '\''}

// WasKeyOf reports whether id is a former key of a person.
func (tx Tx) WasKeyOf(id ssb.ID, personID string) (bool, error) {
	return One(tx, Column[bool], "SELECT EXISTS (SELECT 1 FROM former_keys WHERE key = ? AND person = ?)", id, personID)
}

// ReplaceKey moves a membership and its person from the key old to the key next,
// which is no member's. It deletes the old row of members, so that all which
// references that row ends with it, except what the statements here move first.
func (tx Tx) ReplaceKey(old, next ssb.ID) error {
	for _, statement := range []string{
		// The new key may have been the key of someone who has left.
		`INSERT INTO former_keys (key, person, last_entry)
			SELECT key, id, (SELECT coalesce(max(seq), 0) FROM audit) FROM people WHERE key IN (?1, ?2)`,
		`UPDATE people SET key = NULL WHERE key = ?2`,
		`UPDATE people SET key = ?2 WHERE key = ?1`,
		// The new row takes the old one's place in the lists, once that is free.
		`INSERT INTO members (seq, key, role, joined, invited_by, invite, search, last_seen)
			SELECT -seq, ?2, role, joined, invited_by, invite, search, last_seen FROM members WHERE key = ?1`,
		`UPDATE members SET invited_by = ?2 WHERE invited_by = ?1`,
		`UPDATE bans SET banned_by = ?2 WHERE banned_by = ?1`,
		`UPDATE invites SET creator = ?2 WHERE creator = ?1`,
		`UPDATE invite_claims SET key = ?2 WHERE key = ?1`,
		`UPDATE kept_aliases SET member = ?2 WHERE member = ?1`,
		`INSERT INTO kept_aliases (name, member) SELECT name, ?2 FROM aliases WHERE member = ?1`,
		`DELETE FROM members WHERE key = ?1`,
		`UPDATE members SET seq = -seq WHERE key = ?2`,
	} {
		if err := tx.Exec(statement, old, next); err != nil {
			return err
		}
	}
	return nil
}
