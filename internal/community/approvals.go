package community

import (
	"context"
	"errors"

	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

// The operations in this file are those by which people decide on a request for a
// discharge: first the member whom it is for, then, for some services, a moderator.

var (
	dischargeApprove = LastingAction("discharge.approve")
	dischargeReject  = LastingAction("discharge.reject")
)

// Question returns the service behind a request that the actor could claim. It
// changes nothing.
func (v *Voucher) Question(ctx context.Context, actor Actor, userSecret string) (FirstParty, error) {
	return View(ctx, v.community, actor, SignIn, func(o *Op) (FirstParty, error) {
		_, party, err := v.unclaimed(o, userSecret)
		return party, err
	})
}

// Answer claims a request for the actor, or else declines it, and returns the
// service behind it. Either uses up the user secret.
func (v *Voucher) Answer(ctx context.Context, actor Actor, userSecret string, claim bool) (party FirstParty, err error) {
	err = v.community.Update(ctx, actor, SignIn, func(o *Op) (err error) {
		var req store.DischargeRequest
		if req, party, err = v.unclaimed(o, userSecret); err != nil {
			return err
		}
		if !claim {
			req.State, req.Expires = store.DischargeDeclined, o.collectBy(req)
		} else if err := o.claimDischarge(&req, party); err != nil {
			return err
		}
		return o.advanceDischarge(req)
	})
	return party, err
}

func (v *Voucher) unclaimed(o *Op, userSecret string) (store.DischargeRequest, FirstParty, error) {
	req, err := o.DischargeByUser(secret.Hash(userSecret), o.Now)
	if err != nil {
		return req, FirstParty{}, IfNotFound(err, ErrNoDischargeRequest)
	}
	party, err := v.party(req.Service)
	if err != nil {
		return req, party, err
	}
	return req, party, party.admit(o, o.Actor)
}

// Approvals returns the requests that wait for a moderator, the oldest first.
func (v *Voucher) Approvals(ctx context.Context, actor Actor) ([]store.DischargeRequest, error) {
	return View(ctx, v.community, actor, Moderate, func(o *Op) (waiting []store.DischargeRequest, _ error) {
		claimed, err := o.DischargesIn(store.DischargeClaimed, o.Now)
		if err != nil {
			return nil, err
		}
		for _, req := range claimed {
			if err := v.checkWaiting(o, req); err == nil {
				waiting = append(waiting, req)
			} else if !errors.Is(err, ErrNoDischargeRequest) {
				return nil, err
			}
		}
		return waiting, nil
	})
}

// Approval returns one request that waits for a moderator.
func (v *Voucher) Approval(ctx context.Context, actor Actor, seq int64) (store.DischargeRequest, error) {
	return View(ctx, v.community, actor, Moderate, func(o *Op) (store.DischargeRequest, error) { return v.approval(o, seq) })
}

// Decide approves or rejects a request that waits for a moderator, who may be the
// one who made it.
func (v *Voucher) Decide(ctx context.Context, actor Actor, seq int64, approve bool) error {
	return v.community.Update(ctx, actor, Moderate, func(o *Op) error {
		req, err := v.approval(o, seq)
		if err != nil {
			return err
		}
		state, what := store.DischargeRejected, dischargeReject
		if approve {
			state, what = store.DischargeApproved, dischargeApprove
		}
		req.State, req.Expires = state, o.collectBy(req)
		if err := o.advanceDischarge(req); err != nil {
			return err
		}
		return o.Record(what, req.Member, req.Service)
	})
}

func (v *Voucher) approval(o *Op, seq int64) (store.DischargeRequest, error) {
	req, err := o.DischargeBySeq(seq, o.Now)
	if err != nil {
		return req, IfNotFound(err, ErrNoDischargeRequest)
	}
	return req, v.checkWaiting(o, req)
}

// checkWaiting refuses a request unless a moderator's approval is all that it lacks.
func (v *Voucher) checkWaiting(o *Op, req store.DischargeRequest) error {
	switch err := v.standing(o, req); {
	case errors.Is(err, errUndecided) && req.State == store.DischargeClaimed:
		return nil
	case err == nil, errors.Is(err, errUndecided), errors.As(err, new(*Error)):
		return ErrNoDischargeRequest
	default:
		return err
	}
}
