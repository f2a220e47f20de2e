package store

import "time"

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

const selectPaidTokens = "SELECT seq, token_id, payment_hash, service, uses, used, revoked, created, expires FROM paid_tokens "

func paidTokenColumns(t *PaidToken) []any {
	return []any{&t.Seq, &t.ID, &t.PaymentHash, &t.Service, &t.Uses, &t.Used, &t.Revoked, &t.Created, &t.Expires}
}

// PaidToken returns the paid token with this ID, in whatever state.
func (tx Tx) PaidToken(id []byte) (PaidToken, error) {
	return One(tx, paidTokenColumns, selectPaidTokens+"WHERE token_id = ?", id)
}

// PaidTokenBySeq returns a paid token, in whatever state.
func (tx Tx) PaidTokenBySeq(seq int64) (PaidToken, error) {
	return One(tx, paidTokenColumns, selectPaidTokens+"WHERE seq = ?", seq)
}

// PaidTokens returns a page of the paid tokens that have not expired.
func (tx Tx) PaidTokens(now time.Time, page Page) ([]PaidToken, error) {
	return All(tx, paidTokenColumns, selectPaidTokens+"WHERE expires > ?"+Paged, page.Args(now)...)
}

// AddPaidToken stores t and returns its Seq. It deletes the tokens that expired a
// day before t was created; a clock that is set back by less revives none.
func (tx Tx) AddPaidToken(t PaidToken) (int64, error) {
	if err := tx.Exec("DELETE FROM paid_tokens WHERE expires <= ?", t.Created.Add(-24*time.Hour)); err != nil {
		return 0, err
	}
	return One(tx, Column[int64], `INSERT INTO paid_tokens (token_id, payment_hash, service, uses, used, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`, t.ID, t.PaymentHash, t.Service, t.Uses, t.Used, t.Created, t.Expires)
}

// SetPaidTokenUsed stores a token's count.
func (tx Tx) SetPaidTokenUsed(seq int64, used int) error {
	return tx.Exec("UPDATE paid_tokens SET used = ? WHERE seq = ?", used, seq)
}

// RevokePaidToken marks a token as revoked.
func (tx Tx) RevokePaidToken(seq int64) error {
	return tx.ExecOne("UPDATE paid_tokens SET revoked = 1 WHERE seq = ?", seq)
}

// AddSoldInvite records the hash of an invite's code for good, and reports whether
// it was new.
func (tx Tx) AddSoldInvite(hash []byte) (bool, error) {
	return tx.ExecAny("INSERT OR IGNORE INTO sold_invites (hash) VALUES (?)", hash)
}

// IsSoldInvite reports whether AddSoldInvite has recorded the hash.
func (tx Tx) IsSoldInvite(hash []byte) (bool, error) {
	return One(tx, Column[bool], "SELECT EXISTS (SELECT 1 FROM sold_invites WHERE hash = ?)", hash)
}
