package store

import (
	"time"

	"roomsrv/ssb"
)

// A Session is a browser that is signed in. Signing in there again renews it.
type Session struct {
	Seq      int64     `json:"seq"`
	Member   ssb.ID    `json:"member"`
	Nonce    []byte    `json:"-"` // the app's cc or the passkey's challenge, if one signed it in
	Strong   bool      `json:"-"` // a passkey or a one-time link signed it in
	Browser  string    `json:"browser"`
	Created  time.Time `json:"created"` // or last renewed
	LastUsed time.Time `json:"lastUsed"`
	Expires  time.Time `json:"expires"`

	// These are only read.
	Hash       []byte `json:"-"` // of its first token; unlike Seq, it is never given out again after a restore
	TokenHash  []byte `json:"-"` // of its present token
	Role       Role   `json:"-"` // the member's
	HasPasskey bool   `json:"-"` // the member has one that is not suspended, and is for the room's present domain
}

// The colon stands for the end of the domain in the room's URL, with or without a port.
const selectSessions = `SELECT s.seq, member, nonce, strong, browser, created, last_used, expires,
	coalesce(first_hash, s.hash), s.hash, role,
	EXISTS (SELECT 1 FROM passkeys p WHERE p.member = s.member AND NOT suspended
		AND instr((SELECT url FROM room) || ':', '//' || domain || ':'))
	FROM sessions s JOIN members ON key = member WHERE expires > ? `

func sessionColumns(s *Session) []any {
	return []any{
		&s.Seq, &s.Member, &s.Nonce, &s.Strong, &s.Browser, &s.Created, &s.LastUsed, &s.Expires,
		&s.Hash, &s.TokenHash, &s.Role, &s.HasPasskey,
	}
}

// Session returns the live session whose token has this hash.
func (tx Tx) Session(hash []byte, now time.Time) (Session, error) {
	return One(tx, sessionColumns, selectSessions+"AND hash = ?", now, hash)
}

// SessionBySeq returns a live session.
func (tx Tx) SessionBySeq(seq int64, now time.Time) (Session, error) {
	return One(tx, sessionColumns, selectSessions+"AND s.seq = ?", now, seq)
}

// Sessions returns a member's live sessions, the newest first.
func (tx Tx) Sessions(member ssb.ID, now time.Time) ([]Session, error) {
	return All(tx, sessionColumns, selectSessions+"AND member = ? ORDER BY s.seq DESC", now, member)
}

// AddSession stores s, and deletes all sessions that have expired. Of the
// member's, it keeps only so many, and reports whether one had to make way.
func (tx Tx) AddSession(hash []byte, s Session, keep int) (madeWay bool, err error) {
	if err := tx.Exec("DELETE FROM sessions WHERE expires <= ?", s.Created); err != nil {
		return false, err
	}
	madeWay, err = tx.ExecAny(`DELETE FROM sessions WHERE seq IN
		(SELECT seq FROM sessions WHERE member = ? ORDER BY last_used DESC, seq DESC LIMIT -1 OFFSET ?)`, s.Member, keep-1)
	if err != nil {
		return false, err
	}
	return madeWay, tx.Exec(`INSERT INTO sessions (hash, member, nonce, strong, browser, created, last_used, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?)`, hash, s.Member, s.Nonce, s.Strong, s.Browser, s.Created, s.Created, s.Expires)
}

// RenewSession gives the session s.Seq a new token and the values of s, if it is a
// live one of s.Member, and reports whether it was.
func (tx Tx) RenewSession(hash []byte, s Session) (bool, error) {
	return tx.ExecAny(`UPDATE sessions SET first_hash = coalesce(first_hash, hash), hash = ?1, nonce = ?2, strong = ?3,
		browser = ?4, created = ?5, last_used = ?5, expires = ?6 WHERE seq = ?7 AND member = ?8 AND expires > ?5`,
		hash, s.Nonce, s.Strong, s.Browser, s.Created, s.Expires, s.Seq, s.Member)
}

// StrengthenSession sets [Session.Strong].
func (tx Tx) StrengthenSession(seq int64) error {
	return tx.ExecOne("UPDATE sessions SET strong = true WHERE seq = ?", seq)
}

// TouchSession records a use of a session.
func (tx Tx) TouchSession(seq int64, now time.Time) error {
	return tx.Exec("UPDATE sessions SET last_used = ? WHERE seq = ?", now, seq)
}

// ShortenSessions makes every session expire at most lifetime after it began.
func (tx Tx) ShortenSessions(lifetime time.Duration) error {
	return tx.Exec("UPDATE sessions SET expires = created + ?1 WHERE expires > created + ?1", int64(lifetime/time.Second))
}

// DeleteSession deletes one session.
func (tx Tx) DeleteSession(seq int64) error {
	return tx.ExecOne("DELETE FROM sessions WHERE seq = ?", seq)
}

// DeleteSessions deletes all of a member's sessions but the one whose Seq is
// except, which may be 0.
func (tx Tx) DeleteSessions(member ssb.ID, except int64) error {
	return tx.Exec("DELETE FROM sessions WHERE member = ? AND seq != ?", member, except)
}

// SpendNonce records a hash until it expires, and reports whether it was new.
func (tx Tx) SpendNonce(hash []byte, now, expires time.Time) (bool, error) {
	if err := tx.Exec("DELETE FROM spent_nonces WHERE expires <= ?", now); err != nil {
		return false, err
	}
	return tx.ExecAny("INSERT OR IGNORE INTO spent_nonces (hash, expires) VALUES (?, ?)", hash, expires)
}
