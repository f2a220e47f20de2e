package discharge

import (
	"context"
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/secret"
)

// In this file, people decide on a request for a discharge. First a member claims it, which
// means that they approve it as their own. For some services, a moderator decides next.

var (
	dischargeApprove = community.LastingAction("discharge.approve")
	dischargeReject  = community.LastingAction("discharge.reject")
)

// Question returns the service behind a request that the actor could claim. It
// changes nothing.
func (s *Service) Question(ctx context.Context, actor community.Actor, userSecret string) (FirstParty, error) {
	return community.View(ctx, s.community, actor, community.SignIn, func(o *community.Op) (FirstParty, error) {
		_, party, err := s.findUnclaimed(o, userSecret)
		return party, err
	})
}

// Answer claims a request for the actor, or else declines it, and returns the
// service behind it. Either uses up the user secret.
func (s *Service) Answer(
	ctx context.Context, actor community.Actor, userSecret string, claim bool,
) (party FirstParty, err error) {
	err = s.community.Update(ctx, actor, community.SignIn, func(o *community.Op) (err error) {
		var req Request
		req, party, err = s.findUnclaimed(o, userSecret)
		if err != nil {
			return err
		}
		if !claim {
			req.State, req.Expires = declined, collectDeadline(o, req)
		} else if err := claimRequest(o, &req, party); err != nil {
			return err
		}
		return saveRequest(o, req)
	})
	return party, err
}

func (s *Service) findUnclaimed(o *community.Op, userSecret string) (Request, FirstParty, error) {
	req, err := requestByUser(o.Tx, secret.Hash(userSecret), o.Now)
	if err != nil {
		return req, FirstParty{}, community.IfNotFound(err, ErrNoRequest)
	}
	party, err := s.party(req.Service)
	if err != nil {
		return req, party, err
	}
	return req, party, party.admit(o, o.Actor)
}

// Approvals returns the requests that wait for a moderator, the oldest first.
func (s *Service) Approvals(ctx context.Context, actor community.Actor) ([]Request, error) {
	return community.View(ctx, s.community, actor, community.Moderate, func(o *community.Op) ([]Request, error) {
		requests, err := requestsIn(o.Tx, claimed, o.Now)
		if err != nil {
			return nil, err
		}
		var waiting []Request
		for _, req := range requests {
			if err := s.checkWaiting(o, req); err == nil {
				waiting = append(waiting, req)
			} else if !errors.Is(err, ErrNoRequest) {
				return nil, err
			}
		}
		return waiting, nil
	})
}

// Approval returns one request that waits for a moderator.
func (s *Service) Approval(ctx context.Context, actor community.Actor, seq int64) (Request, error) {
	return community.View(ctx, s.community, actor, community.Moderate, func(o *community.Op) (Request, error) {
		return s.approval(o, seq)
	})
}

// Decide approves or rejects a request that waits for a moderator, who may decide
// their own request.
func (s *Service) Decide(ctx context.Context, actor community.Actor, seq int64, approve bool) error {
	return s.community.Update(ctx, actor, community.Moderate, func(o *community.Op) error {
		req, err := s.approval(o, seq)
		if err != nil {
			return err
		}
		outcome, what := rejected, dischargeReject
		if approve {
			outcome, what = approved, dischargeApprove
		}
		req.State, req.Expires = outcome, collectDeadline(o, req)
		if err := saveRequest(o, req); err != nil {
			return err
		}
		return o.Record(what, req.Member, req.Service)
	})
}

func (s *Service) approval(o *community.Op, seq int64) (Request, error) {
	req, err := requestBySeq(o.Tx, seq, o.Now)
	if err != nil {
		return req, community.IfNotFound(err, ErrNoRequest)
	}
	return req, s.checkWaiting(o, req)
}

// checkWaiting refuses a request unless a moderator's approval is all that it lacks.
func (s *Service) checkWaiting(o *community.Op, req Request) error {
	err := s.checkReady(o, req)
	switch {
	case errors.Is(err, errUndecided) && req.State == claimed:
		return nil
	case err == nil, errors.Is(err, errUndecided), errors.As(err, new(*community.Error)):
		return ErrNoRequest
	default:
		return err
	}
}
