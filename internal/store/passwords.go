package store

import (
	"time"

	"roomsrv/ssb"
)

// Password returns the hash of a member's password, which is empty if they have
// none.
func (tx Tx) Password(id ssb.ID) (string, error) {
	return One(tx, Column[string], "SELECT password FROM members WHERE key = ?", id)
}

// SetPassword stores what Password returns.
func (tx Tx) SetPassword(id ssb.ID, hash string) error {
	return tx.ExecOne("UPDATE members SET password = ? WHERE key = ?", hash, id)
}

// A PasswordState is what a page may show of a member's password.
type PasswordState struct {
	Exists    bool
	Suspended bool
	Changed   time.Time // the zero time if it is not known
}

// PasswordState returns that of a member.
func (tx Tx) PasswordState(id ssb.ID) (PasswordState, error) {
	columns := func(p *PasswordState) []any { return []any{&p.Exists, &p.Suspended, &p.Changed} }
	return One(tx, columns, "SELECT password != '', password_suspended, password_changed FROM members WHERE key = ?", id)
}

// ReplacePassword stores the hash of another password, or "" for none. That ends a
// suspension.
func (tx Tx) ReplacePassword(id ssb.ID, hash string, now time.Time) error {
	return tx.ExecOne("UPDATE members SET password = ?, password_changed = ?, password_suspended = false WHERE key = ?",
		hash, now, id)
}

// SuspendPassword suspends a member's password, and reports whether they had one
// that worked.
func (tx Tx) SuspendPassword(id ssb.ID) (bool, error) {
	return tx.ExecAny(`UPDATE members SET password_suspended = true
		WHERE key = ? AND password != '' AND NOT password_suspended`, id)
}

// ResumePassword ends the suspension of a member's password, if it still has this hash.
func (tx Tx) ResumePassword(id ssb.ID, hash string) error {
	return tx.ExecOne("UPDATE members SET password_suspended = false WHERE key = ? AND password = ?", id, hash)
}
