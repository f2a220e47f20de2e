package apitoken

import (
	"strings"
	"time"

	"roomsrv/internal/store"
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

const selectTokens = "SELECT seq, creator, note, rights, code, created, expires FROM tokens "

func tokenColumns(t *Token) []any {
	return []any{&t.Seq, &t.Creator, &t.Note, (*store.Words)(&t.Rights), &t.Code, &t.Created, &t.Expires}
}

// tokenByID returns the token whose first block has this revocation ID, expired or not.
func tokenByID(tx store.Tx, revocationID []byte) (Token, error) {
	return store.One(tx, tokenColumns, selectTokens+"WHERE revocation_id = ?", revocationID)
}

// tokenBySeq returns a token, expired or not.
func tokenBySeq(tx store.Tx, seq int64) (Token, error) {
	return store.One(tx, tokenColumns, selectTokens+"WHERE seq = ?", seq)
}

// liveTokens returns a page of the tokens that have not expired: those of one
// creator, or with nil everyone's.
func liveTokens(tx store.Tx, creator *ssb.ID, now time.Time, page store.Page) ([]Token, error) {
	where, args := "WHERE (expires IS NULL OR expires > ?)", []any{now}
	if creator != nil {
		where, args = where+" AND creator = ?", append(args, creator)
	}
	return store.All(tx, tokenColumns, selectTokens+where+store.Paged, page.Args(args...)...)
}

// addToken stores t and returns its Seq. It deletes the tokens that expired before
// t was created.
func addToken(tx store.Tx, revocationID []byte, t Token) (int64, error) {
	if err := tx.Exec("DELETE FROM tokens WHERE expires <= ?", t.Created); err != nil {
		return 0, err
	}
	return store.One(tx, store.Column[int64],
		`INSERT INTO tokens (revocation_id, creator, note, rights, code, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`,
		revocationID, t.Creator, t.Note, strings.Join(t.Rights, " "), t.Code, t.Created, t.Expires)
}

// deleteToken deletes a token.
func deleteToken(tx store.Tx, seq int64) error {
	return tx.ExecOne("DELETE FROM tokens WHERE seq = ?", seq)
}

// addRevocation records a revocation ID for good, and reports whether it was new.
func addRevocation(tx store.Tx, id []byte) (bool, error) {
	return tx.ExecAny("INSERT OR IGNORE INTO revocations (revocation_id) VALUES (?)", id)
}

// anyRevoked reports whether addRevocation has recorded one of the IDs.
func anyRevoked(tx store.Tx, ids [][]byte) (bool, error) {
	if len(ids) == 0 {
		return false, nil
	}
	args := make([]any, len(ids))
	for i, id := range ids {
		args[i] = id
	}
	marks := strings.TrimSuffix(strings.Repeat("?,", len(ids)), ",")
	return store.One(tx, store.Column[bool],
		"SELECT EXISTS (SELECT 1 FROM revocations WHERE revocation_id IN ("+marks+"))", args...)
}
