package community

import (
	"time"

	"roomsrv/internal/store"
)

// How many requests for a discharge are kept, and for how long.
const (
	// maxDischargeRequests bounds the unclaimed requests, and apart from them the
	// others, so that strangers cannot push out what members have asked for.
	maxDischargeRequests = 1000
	maxDischargesHeld    = 20 // by one visitor or member

	timeToClaim   = 15 * time.Minute // enough to find one's phone and sign in
	timeToApprove = time.Hour
	timeToCollect = 10 * time.Minute
)

// claimDischarge makes req the actor's, and leaves it to the caller to store.
func (o *Op) claimDischarge(req *store.DischargeRequest, party FirstParty) error {
	req.State, req.Holder = store.DischargeClaimed, "operator"
	req.Member, req.Via, req.Credential = o.Actor.ID, o.Actor.Via, o.Actor.credential
	if o.Actor.ID != nil {
		req.Holder = o.Actor.ID.String()
	}
	if err := o.checkDischargesHeld(req.Holder); err != nil {
		return err
	}
	if !party.Moderated {
		req.Expires = o.collectBy(*req)
		return nil
	}
	req.Expires = o.Now.Add(timeToApprove)
	return o.Record(dischargeRequest, o.Actor.ID, party.Name) // which also wakes the moderators' list
}

// collectBy returns when a request that is decided now expires. Fly's client
// doubles its wait after each poll, so it may stay away for as long as it has waited.
func (o *Op) collectBy(req store.DischargeRequest) time.Time {
	return o.Now.Add(o.Now.Sub(req.Created) + timeToCollect)
}

func (o *Op) checkDischargesHeld(holder string) error {
	held, err := o.CountDischarges(holder, o.Now)
	if err == nil && held >= maxDischargesHeld {
		return ErrTooManyDischarges
	}
	return err
}

func (o *Op) addDischarge(pollHash, userHash []byte, req store.DischargeRequest) error {
	if err := o.AddDischarge(pollHash, userHash, req); err != nil {
		return err
	}
	return o.TrimDischarges(maxDischargeRequests, o.Now)
}

func (o *Op) advanceDischarge(req store.DischargeRequest) error {
	if err := o.AdvanceDischarge(req); err != nil {
		return err
	}
	return o.TrimDischarges(maxDischargeRequests, o.Now)
}
