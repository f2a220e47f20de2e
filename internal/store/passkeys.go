package store

import (
	"time"

	"roomsrv/ssb"
)

// A Passkey is a WebAuthn credential by which a member signs in.
type Passkey struct {
	Seq       int64
	Member    ssb.ID
	Browser   string // that added it
	Created   time.Time
	LastUsed  time.Time // the zero time is never
	Suspended bool

	Domain         string // the relying party's ID; the passkey works at no other
	CredentialID   []byte
	UserHandle     []byte
	PublicKey      []byte // in COSE format
	BackupEligible bool
	SignCount      uint32
}

const selectPasskeys = `SELECT seq, member, browser, created, last_used, suspended,
	domain, credential_id, user_handle, public_key, backup_eligible, sign_count FROM passkeys `

func passkeyColumns(p *Passkey) []any {
	return []any{
		&p.Seq, &p.Member, &p.Browser, &p.Created, &p.LastUsed, &p.Suspended,
		&p.Domain, &p.CredentialID, &p.UserHandle, &p.PublicKey, &p.BackupEligible, &p.SignCount,
	}
}

// Passkey returns the passkey with this credential ID.
func (tx Tx) Passkey(credentialID []byte) (Passkey, error) {
	return One(tx, passkeyColumns, selectPasskeys+"WHERE credential_id = ?", credentialID)
}

// PasskeyBySeq returns one of a member's passkeys.
func (tx Tx) PasskeyBySeq(member ssb.ID, seq int64) (Passkey, error) {
	return One(tx, passkeyColumns, selectPasskeys+"WHERE member = ? AND seq = ?", member, seq)
}

// Passkeys returns a member's passkeys, the newest first.
func (tx Tx) Passkeys(member ssb.ID) ([]Passkey, error) {
	return All(tx, passkeyColumns, selectPasskeys+"WHERE member = ? ORDER BY seq DESC", member)
}

// AddPasskey stores p, unless its credential ID is taken, and reports whether it did.
func (tx Tx) AddPasskey(p Passkey) (bool, error) {
	return tx.ExecAny(`INSERT INTO passkeys
		(member, browser, created, domain, credential_id, user_handle, public_key, backup_eligible, sign_count)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (credential_id) DO NOTHING`,
		p.Member, p.Browser, p.Created, p.Domain, p.CredentialID, p.UserHandle, p.PublicKey, p.BackupEligible, p.SignCount)
}

// TouchPasskey records a use of a passkey.
func (tx Tx) TouchPasskey(seq int64, signCount uint32, now time.Time) error {
	return tx.ExecOne("UPDATE passkeys SET sign_count = max(sign_count, ?), last_used = ? WHERE seq = ?", signCount, now, seq)
}

// SuspendPasskeys suspends all of a member's passkeys, and reports whether any worked.
func (tx Tx) SuspendPasskeys(member ssb.ID) (bool, error) {
	return tx.ExecAny("UPDATE passkeys SET suspended = true WHERE member = ? AND NOT suspended", member)
}

// ResumePasskey ends the suspension of one passkey.
func (tx Tx) ResumePasskey(seq int64) error {
	return tx.ExecOne("UPDATE passkeys SET suspended = false WHERE seq = ?", seq)
}

// DeletePasskey deletes one passkey.
func (tx Tx) DeletePasskey(seq int64) error {
	return tx.ExecOne("DELETE FROM passkeys WHERE seq = ?", seq)
}
