package store

import (
	"time"

	"roomsrv/ssb"
)

// An Invite lets a number of keys become members.
type Invite struct {
	Seq     int64     `json:"seq"`
	Creator *ssb.ID   `json:"createdBy,omitempty"` // nil for the operator
	Note    string    `json:"note"`
	Uses    int       `json:"uses"`
	Used    int       `json:"used"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"` // the zero time is never
}

const (
	selectInvites = "SELECT seq, creator, note, uses, used, created, expires FROM invites "
	isOpen        = "used < uses AND (expires IS NULL OR expires > ?)"
)

func inviteColumns(i *Invite) []any {
	return []any{&i.Seq, &i.Creator, &i.Note, &i.Uses, &i.Used, &i.Created, &i.Expires}
}

// Invite returns the invite whose code has this hash, open or not.
func (tx Tx) Invite(hash []byte) (Invite, error) {
	return One(tx, inviteColumns, selectInvites+"WHERE hash = ?", hash)
}

// InviteBySeq returns an invite, open or not.
func (tx Tx) InviteBySeq(seq int64) (Invite, error) {
	return One(tx, inviteColumns, selectInvites+"WHERE seq = ?", seq)
}

// OpenInvites returns a page of the invites that can still be claimed: those of
// one creator, or with nil everyone's.
func (tx Tx) OpenInvites(creator *ssb.ID, now time.Time, page Page) ([]Invite, error) {
	if creator == nil {
		return All(tx, inviteColumns, selectInvites+"WHERE "+isOpen+Paged, page.Args(now)...)
	}
	return All(tx, inviteColumns, selectInvites+"WHERE creator = ? AND "+isOpen+Paged, page.Args(creator, now)...)
}

// AddInvite stores i and returns its Seq. It deletes the invites that expired
// unused before i was created.
func (tx Tx) AddInvite(hash []byte, i Invite) (int64, error) {
	if err := tx.Exec("DELETE FROM invites WHERE expires <= ? AND used = 0", i.Created); err != nil {
		return 0, err
	}
	return One(tx, Column[int64], `INSERT INTO invites (hash, creator, note, uses, used, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING seq`, hash, i.Creator, i.Note, i.Uses, i.Used, i.Created, i.Expires)
}

// UseInvite counts one use.
func (tx Tx) UseInvite(seq int64) error {
	return tx.ExecOne("UPDATE invites SET used = used + 1 WHERE seq = ?", seq)
}

// DeleteInvite deletes an invite.
func (tx Tx) DeleteInvite(seq int64) error {
	return tx.ExecOne("DELETE FROM invites WHERE seq = ?", seq)
}
