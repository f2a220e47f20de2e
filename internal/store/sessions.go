package store

import (
	"time"

	"roomsrv/ssb"
)

// A Session is a browser that is signed in.
type Session struct {
	Seq      int64     `json:"seq"`
	Hash     []byte    `json:"-"` // of its token; read only
	Member   ssb.ID    `json:"member"`
	Role     Role      `json:"-"` // the member's; read only
	Nonce    []byte    `json:"-"` // the app's cc, if an app signed it in
	Browser  string    `json:"browser"`
	Created  time.Time `json:"created"`
	LastUsed time.Time `json:"lastUsed"`
	Expires  time.Time `json:"expires"`
}

const selectSessions = `SELECT s.seq, s.hash, member, role, nonce, browser, created, last_used, expires
	FROM sessions s JOIN members ON key = member WHERE expires > ? `

func sessionColumns(s *Session) []any {
	return []any{&s.Seq, &s.Hash, &s.Member, &s.Role, &s.Nonce, &s.Browser, &s.Created, &s.LastUsed, &s.Expires}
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
	return madeWay, tx.Exec("INSERT INTO sessions (hash, member, nonce, browser, created, last_used, expires) VALUES (?, ?, ?, ?, ?, ?, ?)",
		hash, s.Member, s.Nonce, s.Browser, s.Created, s.Created, s.Expires)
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
