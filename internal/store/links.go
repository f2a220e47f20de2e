package store

import (
	"time"

	"roomsrv/ssb"
)

// A Link is a one-time link, such as one that signs a member in.
type Link struct {
	Purpose string
	Member  *ssb.ID // whom it is for, if anyone
	Creator *ssb.ID // nil for the operator
	Expires time.Time
}

// Link returns the live link whose token has this hash.
func (tx Tx) Link(hash []byte, now time.Time) (Link, error) {
	return One(tx, func(l *Link) []any { return []any{&l.Purpose, &l.Member, &l.Creator, &l.Expires} },
		"SELECT purpose, member, creator, expires FROM links WHERE hash = ? AND expires > ?", hash, now)
}

// AddLink stores l. It deletes links that have expired, and those for the same
// purpose and member beyond the newest keep.
func (tx Tx) AddLink(hash []byte, l Link, keep int, now time.Time) error {
	err := tx.Exec(`DELETE FROM links WHERE expires <= ? OR hash IN
		(SELECT hash FROM links WHERE purpose = ? AND member IS ? ORDER BY expires DESC LIMIT -1 OFFSET ?)`,
		now, l.Purpose, l.Member, keep-1)
	if err != nil {
		return err
	}
	return tx.Exec("INSERT INTO links (hash, purpose, member, creator, expires) VALUES (?, ?, ?, ?, ?)",
		hash, l.Purpose, l.Member, l.Creator, l.Expires)
}

// DeleteLink deletes one link.
func (tx Tx) DeleteLink(hash []byte) error {
	return tx.ExecOne("DELETE FROM links WHERE hash = ?", hash)
}

// DeleteLinks deletes all links for a purpose and member.
func (tx Tx) DeleteLinks(purpose string, member *ssb.ID) error {
	return tx.Exec("DELETE FROM links WHERE purpose = ? AND member IS ?", purpose, member)
}

// DeleteLinksOf deletes all links for a member, and all that they made.
func (tx Tx) DeleteLinksOf(member ssb.ID) error {
	return tx.Exec("DELETE FROM links WHERE ? IN (member, creator)", member)
}
