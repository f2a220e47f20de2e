package payment

import (
	"time"

	"roomsrv/internal/store"
)

// A PaidToken is what the room remembers of an L402 token, from its first use.
type PaidToken struct {
	Seq         int64
	ID          []byte
	PaymentHash []byte
	Service     string
	Uses        int // 0 is any number
	Used        int
	Revoked     bool
	Created     time.Time
	Expires     time.Time
}

const selectPaidTokens = `SELECT seq, token_id, payment_hash, service, uses, used, revoked, created, expires
	FROM paid_tokens `

func paidTokenColumns(t *PaidToken) []any {
	return []any{&t.Seq, &t.ID, &t.PaymentHash, &t.Service, &t.Uses, &t.Used, &t.Revoked, &t.Created, &t.Expires}
}

// tokenByID returns the paid token with this ID, in whatever state.
func tokenByID(tx store.Tx, id []byte) (PaidToken, error) {
	return store.One(tx, paidTokenColumns, selectPaidTokens+"WHERE token_id = ?", id)
}

// tokenBySeq returns a paid token, in whatever state.
func tokenBySeq(tx store.Tx, seq int64) (PaidToken, error) {
	return store.One(tx, paidTokenColumns, selectPaidTokens+"WHERE seq = ?", seq)
}

// unexpiredTokens returns a page of the paid tokens that have not expired.
func unexpiredTokens(tx store.Tx, now time.Time, page store.Page) ([]PaidToken, error) {
	return store.All(tx, paidTokenColumns, selectPaidTokens+"WHERE expires > ?"+store.Paged, page.Args(now)...)
}

// addToken stores t and returns its Seq. It deletes the tokens that expired a
// day before t was created; a clock that is set back by less revives none.
func addToken(tx store.Tx, t PaidToken) (int64, error) {
	if err := tx.Exec("DELETE FROM paid_tokens WHERE expires <= ?", t.Created.Add(-24*time.Hour)); err != nil {
		return 0, err
	}
	const insert = `INSERT INTO paid_tokens (token_id, payment_hash, service, uses, used, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`
	return store.One(tx, store.Column[int64], insert, t.ID, t.PaymentHash, t.Service, t.Uses, t.Used, t.Created, t.Expires)
}

// setTokenUsed stores a token's count.
func setTokenUsed(tx store.Tx, seq int64, used int) error {
	return tx.Exec("UPDATE paid_tokens SET used = ? WHERE seq = ?", used, seq)
}

// markRevoked marks a token as revoked.
func markRevoked(tx store.Tx, seq int64) error {
	return tx.ExecOne("UPDATE paid_tokens SET revoked = 1 WHERE seq = ?", seq)
}

// addSoldInvite records the hash of an invite's code for good, and reports whether
// it was new.
func addSoldInvite(tx store.Tx, hash []byte) (bool, error) {
	return tx.ExecAny("INSERT OR IGNORE INTO sold_invites (hash) VALUES (?)", hash)
}

// isSoldInvite reports whether addSoldInvite has recorded the hash.
func isSoldInvite(tx store.Tx, hash []byte) (bool, error) {
	return store.One(tx, store.Column[bool], "SELECT EXISTS (SELECT 1 FROM sold_invites WHERE hash = ?)", hash)
}
