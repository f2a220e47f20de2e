package store

import (
	"time"

	"roomsrv/ssb"
)

// A Ban keeps a key out of the room.
type Ban struct {
	Seq      int64     `json:"seq"`
	ID       ssb.ID    `json:"id"`
	Name     string    `json:"name,omitempty"` // of the person, if the key was a member's; read only
	Reason   string    `json:"reason"`
	BannedBy *ssb.ID   `json:"bannedBy,omitempty"` // nil for the operator
	Created  time.Time `json:"created"`
}

// Bans returns a page of the bans.
func (tx Tx) Bans(page Page) ([]Ban, error) {
	return All(tx, func(b *Ban) []any { return []any{&b.Seq, &b.ID, &b.Name, &b.Reason, &b.BannedBy, &b.Created} },
		"SELECT seq, key, "+latestName("bans.key")+", reason, banned_by, created FROM bans WHERE true"+Paged,
		page.Args()...)
}

// SetBan stores b, in place of any earlier ban of that key.
func (tx Tx) SetBan(b Ban) error {
	return tx.Exec("REPLACE INTO bans (key, reason, banned_by, created) VALUES (?, ?, ?, ?)",
		b.ID, b.Reason, b.BannedBy, b.Created)
}

// DeleteBan deletes a ban.
func (tx Tx) DeleteBan(id ssb.ID) error { return tx.ExecOne("DELETE FROM bans WHERE key = ?", id) }
