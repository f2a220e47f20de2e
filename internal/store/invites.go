package store

import (
	"time"

	"roomsrv/ssb"
)

// An Invite lets a number of keys become members.
type Invite struct {
	Seq     int64     `json:"seq"`
	Creator *ssb.ID   `json:"createdBy,omitempty"` // nil for the operator
	Name    string    `json:"name,omitempty"`      // for the one who claims it
	Note    string    `json:"note"`
	Uses    int       `json:"uses"`
	Used    int       `json:"used"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"` // the zero time is never
	Revoked bool      `json:"-"`

	// Only the lists of package community fill these in.
	State  InviteState `json:"state,omitempty"`
	Claims []Claim     `json:"joined,omitempty"` // the first of those who joined by it
}

// An InviteState says whether an invite can still be claimed, and if not, why.
type InviteState string

// The states of an invite.
const (
	InviteOpen    InviteState = "open"
	InviteUsedUp  InviteState = "used"
	InviteExpired InviteState = "expired"
	InviteRevoked InviteState = "revoked"
)

// StateAt returns the state of the invite at a time.
func (i Invite) StateAt(now time.Time) InviteState {
	switch {
	case i.Used >= i.Uses:
		return InviteUsedUp
	case i.Revoked:
		return InviteRevoked
	case !i.Expires.IsZero() && !now.Before(i.Expires):
		return InviteExpired
	}
	return InviteOpen
}

// A Claim says who joined by an invite.
type Claim struct {
	ID   ssb.ID    `json:"id"`
	Name string    `json:"name"`
	Time time.Time `json:"time"`
}

const (
	selectInvites = "SELECT seq, creator, name, note, uses, used, created, expires, revoked FROM invites "
	isOpen        = "(used < uses AND NOT revoked AND (expires IS NULL OR expires > ?))"
)

// keptUnused is how many invites of one creator are kept after they expired unused.
const keptUnused = 100

func inviteColumns(i *Invite) []any {
	return []any{&i.Seq, &i.Creator, &i.Name, &i.Note, &i.Uses, &i.Used, &i.Created, &i.Expires, &i.Revoked}
}

// Invite returns the invite whose code has this hash, open or not.
func (tx Tx) Invite(hash []byte) (Invite, error) {
	return One(tx, inviteColumns, selectInvites+"WHERE hash = ?", hash)
}

// InviteBySeq returns an invite, open or not.
func (tx Tx) InviteBySeq(seq int64) (Invite, error) {
	return One(tx, inviteColumns, selectInvites+"WHERE seq = ?", seq)
}

// An InviteFilter narrows a list of invites. The zero value matches all.
type InviteFilter struct {
	Creator *ssb.ID
	Open    bool // only those that can still be claimed
	Ended   bool // only the others
}

// Invites returns a page of the invites that match.
func (tx Tx) Invites(filter InviteFilter, now time.Time, page Page) ([]Invite, error) {
	where, args := "WHERE true", []any{}
	if filter.Creator != nil {
		where, args = where+" AND creator = ?", append(args, filter.Creator)
	}
	if filter.Open {
		where, args = where+" AND "+isOpen, append(args, now)
	}
	if filter.Ended {
		where, args = where+" AND NOT "+isOpen, append(args, now)
	}
	return All(tx, inviteColumns, selectInvites+where+Paged, page.Args(args...)...)
}

// OpenInvites returns a page of the invites that can still be claimed: those of
// one creator, or with nil everyone's.
func (tx Tx) OpenInvites(creator *ssb.ID, now time.Time, page Page) ([]Invite, error) {
	return tx.Invites(InviteFilter{Creator: creator, Open: true}, now, page)
}

// Claims returns the first claims of an invite, up to limit.
func (tx Tx) Claims(invite int64, limit int) ([]Claim, error) {
	return All(tx, func(c *Claim) []any { return []any{&c.ID, &c.Name, &c.Time} },
		"SELECT key, "+latestName("c.key")+", time FROM invite_claims c WHERE invite = ? ORDER BY seq LIMIT ?",
		invite, limit)
}

// AddInvite stores i and returns its Seq. Of the creator's invites that expired
// unused, it deletes all but the newest.
func (tx Tx) AddInvite(hash []byte, i Invite) (int64, error) {
	err := tx.Exec(`DELETE FROM invites WHERE seq IN (SELECT seq FROM invites
		WHERE creator IS ? AND expires <= ? AND used = 0 ORDER BY seq DESC LIMIT -1 OFFSET ?)`,
		i.Creator, i.Created, keptUnused)
	if err != nil {
		return 0, err
	}
	return One(tx, Column[int64], `INSERT INTO invites (hash, creator, name, note, uses, used, created, expires)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?) RETURNING seq`,
		hash, i.Creator, i.Name, i.Note, i.Uses, i.Used, i.Created, i.Expires)
}

// UseInvite counts one use, by id.
func (tx Tx) UseInvite(seq int64, id ssb.ID, now time.Time) error {
	if err := tx.ExecOne("UPDATE invites SET used = used + 1 WHERE seq = ?", seq); err != nil {
		return err
	}
	return tx.Exec("INSERT INTO invite_claims (invite, key, time) VALUES (?, ?, ?)", seq, id, now)
}

// RevokeInvite deletes an unused invite. One that someone has joined by is only
// marked, so that it can still show who that was.
func (tx Tx) RevokeInvite(i Invite) error {
	if i.Used == 0 {
		return tx.ExecOne("DELETE FROM invites WHERE seq = ?", i.Seq)
	}
	return tx.ExecOne("UPDATE invites SET revoked = true WHERE seq = ? AND NOT revoked", i.Seq)
}

// RevokeInvitesOf revokes all the open invites of one creator.
func (tx Tx) RevokeInvitesOf(creator ssb.ID, now time.Time) error {
	invites, err := tx.OpenInvites(&creator, now, Page{})
	if err != nil {
		return err
	}
	for _, invite := range invites {
		if err := tx.RevokeInvite(invite); err != nil {
			return err
		}
	}
	return nil
}

// SetInviteCreator gives an invite to another member, or with nil to the operator.
func (tx Tx) SetInviteCreator(seq int64, creator *ssb.ID) error {
	return tx.ExecOne("UPDATE invites SET creator = ? WHERE seq = ?", creator, seq)
}
