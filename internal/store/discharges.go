package store

import (
	"time"

	"roomsrv/ssb"
)

// A DischargeState says how far a request for a discharge has come.
type DischargeState string

// The states of a request. It is unclaimed until it is known whom it is for.
const (
	DischargeUnclaimed DischargeState = "unclaimed"
	DischargeClaimed   DischargeState = "claimed"
	DischargeDeclined  DischargeState = "declined" // by the member who was asked
	DischargeApproved  DischargeState = "approved" // by a moderator
	DischargeRejected  DischargeState = "rejected" // likewise
)

// A DischargeRequest is a ticket whose discharge could not be given at once.
type DischargeRequest struct {
	Seq        int64
	Service    string
	Ticket     []byte
	State      DischargeState
	Holder     string     // whose share of the table it takes
	Member     *ssb.ID    // nil while unclaimed, and for the operator
	Via        string     // the door by which it was claimed
	Credential Credential // likewise
	Created    time.Time
	Expires    time.Time
}

const selectDischarges = `SELECT seq, service, ticket, state, holder, member, via, credential, created, expires
	FROM discharge_requests WHERE expires > ? AND `

func dischargeColumns(r *DischargeRequest) []any {
	return []any{&r.Seq, &r.Service, &r.Ticket, &r.State, &r.Holder, &r.Member, &r.Via, &r.Credential, &r.Created, &r.Expires}
}

// DischargeByPoll returns the live request whose poll secret has this hash.
func (tx Tx) DischargeByPoll(hash []byte, now time.Time) (DischargeRequest, error) {
	return One(tx, dischargeColumns, selectDischarges+"poll_hash = ?", now, hash)
}

// DischargeByUser returns the live, unclaimed request whose user secret has this hash.
func (tx Tx) DischargeByUser(hash []byte, now time.Time) (DischargeRequest, error) {
	return One(tx, dischargeColumns, selectDischarges+"user_hash = ?", now, hash)
}

// DischargeBySeq returns a live request.
func (tx Tx) DischargeBySeq(seq int64, now time.Time) (DischargeRequest, error) {
	return One(tx, dischargeColumns, selectDischarges+"seq = ?", now, seq)
}

// DischargesIn returns the live requests in a state, the oldest first.
func (tx Tx) DischargesIn(state DischargeState, now time.Time) ([]DischargeRequest, error) {
	return All(tx, dischargeColumns, selectDischarges+"state = ? ORDER BY seq", now, state)
}

// CountDischarges returns how many live requests a holder has.
func (tx Tx) CountDischarges(holder string, now time.Time) (int, error) {
	return One(tx, Column[int], "SELECT count(*) FROM discharge_requests WHERE holder = ? AND expires > ?", holder, now)
}

// AddDischarge stores r. Only an unclaimed one has a userHash.
func (tx Tx) AddDischarge(pollHash, userHash []byte, r DischargeRequest) error {
	return tx.Exec(`INSERT INTO discharge_requests (poll_hash, user_hash, service, ticket, state, holder, member, via, credential, created, expires)
		VALUES (?, nullif(?, x''), ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		pollHash, userHash, r.Service, r.Ticket, r.State, r.Holder, r.Member, r.Via, r.Credential, r.Created, r.Expires)
}

// AdvanceDischarge stores the new state of r, and ends its user secret.
func (tx Tx) AdvanceDischarge(r DischargeRequest) error {
	return tx.ExecOne("UPDATE discharge_requests SET user_hash = NULL, state = ?, holder = ?, member = ?, via = ?, credential = ?, expires = ? WHERE seq = ?",
		r.State, r.Holder, r.Member, r.Via, r.Credential, r.Expires, r.Seq)
}

// DeleteDischarge deletes one request.
func (tx Tx) DeleteDischarge(seq int64) error {
	return tx.ExecOne("DELETE FROM discharge_requests WHERE seq = ?", seq)
}

// TrimDischarges deletes the requests that have expired. Then, if more than limit
// are unclaimed, it deletes the oldest of the holder who has most of those; and the
// same among all the others.
func (tx Tx) TrimDischarges(limit int, now time.Time) error {
	if err := tx.Exec("DELETE FROM discharge_requests WHERE expires <= ?", now); err != nil {
		return err
	}
	return tx.Exec(`WITH shares AS (
			SELECT state = ? AS pool, count(*) AS held, min(seq) AS oldest FROM discharge_requests GROUP BY pool, holder
		), ranked AS (
			SELECT oldest, sum(held) OVER (PARTITION BY pool) AS total,
				row_number() OVER (PARTITION BY pool ORDER BY held DESC, oldest) AS place FROM shares
		)
		DELETE FROM discharge_requests WHERE seq IN (SELECT oldest FROM ranked WHERE total > ? AND place = 1)`,
		DischargeUnclaimed, limit)
}
