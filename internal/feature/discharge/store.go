package discharge

import (
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A state says how far a request for a discharge has come.
type state string

// The states of a request. It is unclaimed until it is known whom it is for.
const (
	unclaimed state = "unclaimed"
	claimed   state = "claimed"
	declined  state = "declined" // by the member who was asked
	approved  state = "approved" // by a moderator
	rejected  state = "rejected" // by a moderator
)

// A Request is a ticket whose discharge could not be given at once.
type Request struct {
	Seq        int64
	Service    string
	Ticket     []byte
	State      state
	Holder     string     // the member, or the hash of the address, whose limit it counts against
	Member     *ssb.ID    // nil while unclaimed, and for the operator
	Via        string     // how it was claimed, for the audit log
	Credential credential // with which it was claimed
	Created    time.Time
	Expires    time.Time
}

const selectRequests = `SELECT seq, service, ticket, state, holder, member, via, credential, created, expires
	FROM discharge_requests WHERE expires > ? AND `

func requestColumns(r *Request) []any {
	return []any{
		&r.Seq, &r.Service, &r.Ticket, &r.State, &r.Holder, &r.Member, &r.Via, &r.Credential, &r.Created, &r.Expires,
	}
}

// requestByPoll returns the live request whose poll secret has this hash.
func requestByPoll(tx store.Tx, hash []byte, now time.Time) (Request, error) {
	return store.One(tx, requestColumns, selectRequests+"poll_hash = ?", now, hash)
}

// requestByUser returns the live, unclaimed request whose user secret has this hash.
func requestByUser(tx store.Tx, hash []byte, now time.Time) (Request, error) {
	return store.One(tx, requestColumns, selectRequests+"user_hash = ?", now, hash)
}

// requestBySeq returns a live request.
func requestBySeq(tx store.Tx, seq int64, now time.Time) (Request, error) {
	return store.One(tx, requestColumns, selectRequests+"seq = ?", now, seq)
}

// requestsIn returns the live requests in a state, the oldest first.
func requestsIn(tx store.Tx, in state, now time.Time) ([]Request, error) {
	return store.All(tx, requestColumns, selectRequests+"state = ? ORDER BY seq", now, in)
}

// countRequests returns how many live requests a holder has.
func countRequests(tx store.Tx, holder string, now time.Time) (int, error) {
	return store.One(tx, store.Column[int],
		"SELECT count(*) FROM discharge_requests WHERE holder = ? AND expires > ?", holder, now)
}

// insertRequest stores r. Only an unclaimed request has a userHash.
func insertRequest(tx store.Tx, pollHash, userHash []byte, r Request) error {
	return tx.Exec(`INSERT INTO discharge_requests
		(poll_hash, user_hash, service, ticket, state, holder, member, via, credential, created, expires)
		VALUES (?, nullif(?, x''), ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		pollHash, userHash, r.Service, r.Ticket, r.State, r.Holder, r.Member, r.Via, r.Credential, r.Created, r.Expires)
}

// updateRequest stores the new state of r, and ends its user secret.
func updateRequest(tx store.Tx, r Request) error {
	return tx.ExecOne(`UPDATE discharge_requests
		SET user_hash = NULL, state = ?, holder = ?, member = ?, via = ?, credential = ?, expires = ? WHERE seq = ?`,
		r.State, r.Holder, r.Member, r.Via, r.Credential, r.Expires, r.Seq)
}

func deleteRequest(tx store.Tx, seq int64) error {
	return tx.ExecOne("DELETE FROM discharge_requests WHERE seq = ?", seq)
}

// trimRequests deletes the requests that have expired. Then, if more than limit
// are unclaimed, it deletes the oldest request of the holder who has most of those.
// It does the same for the requests that are not unclaimed.
func trimRequests(tx store.Tx, limit int, now time.Time) error {
	if err := tx.Exec("DELETE FROM discharge_requests WHERE expires <= ?", now); err != nil {
		return err
	}
	return tx.Exec(`WITH shares AS (
			SELECT state = ? AS pool, count(*) AS held, min(seq) AS oldest FROM discharge_requests GROUP BY pool, holder
		), ranked AS (
			SELECT oldest, sum(held) OVER (PARTITION BY pool) AS total,
				row_number() OVER (PARTITION BY pool ORDER BY held DESC, oldest) AS rank FROM shares
		)
		DELETE FROM discharge_requests WHERE seq IN (SELECT oldest FROM ranked WHERE total > ? AND rank = 1)`,
		unclaimed, limit)
}
