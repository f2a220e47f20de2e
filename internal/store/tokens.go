package store

import (
	"strings"
	"time"

	"roomsrv/ssb"
)

// A Token is what the room remembers of a Biscuit that it has signed.
type Token struct {
	Seq     int64     `json:"seq"`
	Creator *ssb.ID   `json:"createdBy,omitempty"` // nil for the operator
	Note    string    `json:"note"`
	Rights  []string  `json:"rights"`
	Code    string    `json:"code,omitempty"` // Datalog that it has beside its rights and expiry
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"` // the zero time is never
}

const (
	selectTokens = "SELECT seq, creator, note, rights, code, created, expires FROM tokens "
	isUnexpired  = "(expires IS NULL OR expires > ?)"
)

func tokenColumns(t *Token) []any {
	return []any{&t.Seq, &t.Creator, &t.Note, (*words)(&t.Rights), &t.Code, &t.Created, &t.Expires}
}

// Token returns the token whose first block has this revocation ID, expired or not.
func (tx Tx) Token(revocationID []byte) (Token, error) {
	return One(tx, tokenColumns, selectTokens+"WHERE revocation_id = ?", revocationID)
}

// TokenBySeq returns a token, expired or not.
func (tx Tx) TokenBySeq(seq int64) (Token, error) {
	return One(tx, tokenColumns, selectTokens+"WHERE seq = ?", seq)
}

// LiveTokens returns a page of the tokens that have not expired: those of one
// creator, or with nil everyone's.
func (tx Tx) LiveTokens(creator *ssb.ID, now time.Time, page Page) ([]Token, error) {
	if creator == nil {
		return All(tx, tokenColumns, selectTokens+"WHERE "+isUnexpired+Paged, page.Args(now)...)
	}
	return All(tx, tokenColumns, selectTokens+"WHERE creator = ? AND "+isUnexpired+Paged, page.Args(creator, now)...)
}

// AddToken stores t and returns its Seq. It deletes the tokens that expired before
// t was created.
func (tx Tx) AddToken(revocationID []byte, t Token) (int64, error) {
	if err := tx.Exec("DELETE FROM tokens WHERE expires <= ?", t.Created); err != nil {
		return 0, err
	}
	return One(tx, Column[int64], `INSERT INTO tokens (revocation_id, creator, note, rights, code, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`, revocationID, t.Creator, t.Note, strings.Join(t.Rights, " "), t.Code, t.Created, t.Expires)
}

// DeleteToken deletes a token.
func (tx Tx) DeleteToken(seq int64) error { return tx.ExecOne("DELETE FROM tokens WHERE seq = ?", seq) }

// AddRevocation records a revocation ID for good, and reports whether it was new.
func (tx Tx) AddRevocation(id []byte) (bool, error) {
	return tx.ExecAny("INSERT OR IGNORE INTO revocations (revocation_id) VALUES (?)", id)
}

// AnyRevoked reports whether AddRevocation has recorded one of the IDs.
func (tx Tx) AnyRevoked(ids [][]byte) (bool, error) {
	if len(ids) == 0 {
		return false, nil
	}
	args := make([]any, len(ids))
	for i, id := range ids {
		args[i] = id
	}
	marks := strings.TrimSuffix(strings.Repeat("?,", len(ids)), ",")
	return One(tx, Column[bool], "SELECT EXISTS (SELECT 1 FROM revocations WHERE revocation_id IN ("+marks+"))", args...)
}
