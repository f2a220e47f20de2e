package discharge

import (
	"time"

	"roomsrv/internal/community"
)

// How many requests for a discharge are kept, and for how long.
const (
	// maxRequests bounds the unclaimed requests and the claimed ones separately,
	// so that strangers cannot push out what members have asked for.
	maxRequests     = 1000
	maxOpenRequests = 20 // of one address or member

	timeToClaim   = 15 * time.Minute // enough to find one's phone and sign in
	timeToApprove = time.Hour
	timeToCollect = 10 * time.Minute
)

// claimRequest makes req the actor's. The caller must store it.
func claimRequest(o *community.Op, req *Request, party FirstParty) error {
	req.State, req.Holder = claimed, "operator"
	req.Member, req.Via, req.Credential = o.Actor.ID, o.Actor.Via, credentialOf(o.Actor)
	if o.Actor.ID != nil {
		req.Holder = o.Actor.ID.String()
	}
	if err := checkOpenRequests(o, req.Holder); err != nil {
		return err
	}
	if !party.Moderated {
		req.Expires = collectDeadline(o, *req)
		return nil
	}
	req.Expires = o.Now.Add(timeToApprove)
	return o.Record(dischargeRequest, o.Actor.ID, party.Name) // which also wakes the moderators' list
}

// collectDeadline returns when a request that is decided now expires. Fly's client
// doubles its wait after each poll, so it may stay away for as long as it has waited.
func collectDeadline(o *community.Op, req Request) time.Time {
	return o.Now.Add(o.Now.Sub(req.Created) + timeToCollect)
}

func checkOpenRequests(o *community.Op, holder string) error {
	open, err := countRequests(o.Tx, holder, o.Now)
	if err == nil && open >= maxOpenRequests {
		return ErrTooManyRequests
	}
	return err
}

func addRequest(o *community.Op, pollHash, userHash []byte, req Request) error {
	if err := insertRequest(o.Tx, pollHash, userHash, req); err != nil {
		return err
	}
	return trimRequests(o.Tx, maxRequests, o.Now)
}

func saveRequest(o *community.Op, req Request) error {
	if err := updateRequest(o.Tx, req); err != nil {
		return err
	}
	return trimRequests(o.Tx, maxRequests, o.Now)
}
