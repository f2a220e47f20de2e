package community

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

// Refusals of operations on discharges.
var (
	ErrForeignTicket      = NewError(Invalid, "foreign_ticket", "", "the ticket is not sealed under the key of any service that this room vouches to")
	ErrBadTicket          = NewError(Invalid, "bad_ticket", "", "the room cannot discharge this ticket: %v")
	ErrDischargeRole      = NewError(Forbidden, "discharge_role", "", "the room vouches to %s only for those whose role is at least %s")
	ErrNobodyToAttest     = NewError(Forbidden, "nobody_to_attest", "", "the service %s is told a member's ID, and the operator's token has none")
	ErrDischargeDeclined  = NewError(Forbidden, "discharge_declined", "", "the member refused the request")
	ErrDischargeRejected  = NewError(Forbidden, "discharge_rejected", "", "a moderator refused the request")
	ErrServiceChanged     = NewError(Forbidden, "service_changed", "", "the service was removed or given another key while the request waited")
	ErrNoDischargeRequest = NewError(NotFound, "no_discharge_request", "", "there is no such request: it has been answered, or has expired")
	ErrTooManyDischarges  = NewError(Busy, "too_many_discharges", "", "you have %d open requests, which is the most; finish one, or let it expire").With(maxDischargesHeld)
)

// errUndecided is the standing of a request that waits for a person.
var errUndecided = errors.New("the request is not decided yet")

var (
	dischargeRequest = RoutineAction("discharge.request")
	dischargeIssue   = RoutineAction("discharge.issue")
)

// A FirstParty is a service whose macaroons need the room's discharge.
type FirstParty struct {
	Name      string
	Key       flymacaroon.Key // shared with it; no other first party may have the same
	Role      store.Role      // the least that the room vouches for
	Moderated bool            // a moderator must approve each request, on top of the role
	AttestID  bool            // a discharge names the member
	Lifetime  time.Duration   // of a discharge
}

// A Voucher gives discharges in the room's name. It is safe for concurrent use.
type Voucher struct {
	community *Community
	location  string
	parties   []FirstParty
	salt      string // is never stored, so that a holder cannot be traced to an address
}

// Voucher returns one for these first parties, who know the room by location.
func (c *Community) Voucher(location string, parties []FirstParty) *Voucher {
	return &Voucher{community: c, location: location, parties: parties, salt: secret.New()}
}

// A DischargeReply holds a discharge, or the secrets of a request that waits.
type DischargeReply struct {
	Discharge  string
	PollSecret string // for [Voucher.Collect]
	UserSecret string // for [Voucher.Answer], if a member has yet to claim the request
}

// Ask returns a discharge of the sealed ticket for the actor, or a poll secret if
// a moderator must approve.
func (v *Voucher) Ask(ctx context.Context, actor Actor, sealed []byte) (reply DischargeReply, err error) {
	party, ticket, err := v.open(sealed)
	if err != nil {
		return reply, err
	}
	err = v.community.Update(ctx, actor, SignIn, func(o *Op) (err error) {
		if err := party.admit(o, actor); err != nil {
			return err
		}
		if !party.Moderated {
			reply.Discharge, err = v.issue(o, party, ticket)
			return err
		}
		req := store.DischargeRequest{Service: party.Name, Ticket: sealed, Created: o.Now}
		if err := o.claimDischarge(&req, party); err != nil {
			return err
		}
		reply.PollSecret = secret.New()
		return o.addDischarge(secret.Hash(reply.PollSecret), nil, req)
	})
	return reply, err
}

// AskUnknown returns the secrets of a request that a member must claim. No
// moderator sees it until then, so none can approve it past the service's role.
func (v *Voucher) AskUnknown(ctx context.Context, from ratelimit.Key, sealed []byte) (DischargeReply, error) {
	party, _, err := v.open(sealed)
	if err != nil {
		return DischargeReply{}, err
	}
	reply := DischargeReply{PollSecret: secret.New(), UserSecret: secret.New()}
	return reply, v.community.Update(ctx, Operator(""), Anyone, func(o *Op) error {
		req := store.DischargeRequest{
			Service: party.Name, Ticket: sealed, State: store.DischargeUnclaimed,
			Holder: fmt.Sprintf("%.16x", secret.Hash(v.salt+string(from))), Created: o.Now, Expires: o.Now.Add(timeToClaim),
		}
		if from != "" {
			if err := o.checkDischargesHeld(req.Holder); err != nil {
				return err
			}
		}
		return o.addDischarge(secret.Hash(reply.PollSecret), secret.Hash(reply.UserSecret), req)
	})
}

// Collect returns "" while a request waits. After that it returns, once, the
// discharge or a refusal of the kind [Forbidden]; then [ErrNoDischargeRequest].
func (v *Voucher) Collect(ctx context.Context, pollSecret string) (token string, err error) {
	c, hash := v.community, secret.Hash(pollSecret)
	// Most polls end here, and so never queue for the store's one writer.
	undecided, err := View(ctx, c, Operator(""), Anyone, func(o *Op) (bool, error) {
		req, err := o.DischargeByPoll(hash, o.Now)
		if err != nil {
			return false, IfNotFound(err, ErrNoDischargeRequest)
		}
		return errors.Is(v.standing(o, req), errUndecided), nil
	})
	if err != nil || undecided {
		return "", err
	}

	var refused error
	err = c.Update(ctx, Operator(""), Anyone, func(o *Op) error {
		req, err := o.DischargeByPoll(hash, o.Now)
		if err != nil {
			return IfNotFound(err, ErrNoDischargeRequest)
		}
		switch token, err = v.fulfil(o, req); {
		case errors.Is(err, errUndecided):
			return nil
		case errors.As(err, new(*Error)):
			refused = err
		case err != nil:
			return err
		}
		return o.DeleteDischarge(req.Seq)
	})
	if err != nil {
		return "", err
	}
	return token, refused
}

// fulfil returns the discharge for a stored request, if it is due one now.
func (v *Voucher) fulfil(o *Op, req store.DischargeRequest) (string, error) {
	if err := v.standing(o, req); err != nil {
		return "", err
	}
	party, ticket, err := v.open(req.Ticket)
	if err != nil || party.Name != req.Service {
		return "", ErrServiceChanged
	}
	o.Actor = Actor{ID: req.Member, Via: req.Via}
	return v.issue(o, party, ticket)
}

// standing returns nil for a request that is due a discharge, errUndecided, or a
// refusal. It goes by the member's role, their session or token, and the service's
// settings as they are now.
func (v *Voucher) standing(o *Op, req store.DischargeRequest) error {
	party, err := v.party(req.Service)
	switch {
	case err != nil:
		return err
	case req.State == store.DischargeUnclaimed:
		return errUndecided
	case req.State == store.DischargeDeclined:
		return ErrDischargeDeclined
	case req.State == store.DischargeRejected:
		return ErrDischargeRejected
	}
	if err := party.admit(o, Actor{ID: req.Member}); err != nil {
		return err
	}
	if err := o.CheckCredential(req.Credential); err != nil {
		return err
	}
	if party.Moderated && req.State != store.DischargeApproved {
		return errUndecided
	}
	return nil
}

// admit refuses whom the room does not vouch for to p.
func (p FirstParty) admit(o *Op, who Actor) error {
	switch role, err := o.RoleOf(who.ID); {
	case err != nil:
		return err
	case role < p.Role:
		return ErrDischargeRole.With(p.Name, p.Role)
	case p.AttestID && who.ID == nil:
		return ErrNobodyToAttest.With(p.Name)
	}
	return nil
}

// issue returns a discharge for the operation's actor, whom the party has admitted.
func (v *Voucher) issue(o *Op, party FirstParty, ticket *flymacaroon.Ticket) (string, error) {
	grant := flymacaroon.Grant{Location: v.location, Life: party.Lifetime}
	if party.AttestID {
		grant.SSBID = o.Actor.ID.String()
	}
	token, expires := ticket.Discharge(grant, o.Now)
	return token, o.Record(dischargeIssue, o.Actor.ID, party.Name+" until "+expires.Format(time.RFC3339))
}

// ServiceOf returns the name of the first party that sealed a ticket.
func (v *Voucher) ServiceOf(sealed []byte) (string, error) {
	party, _, err := v.open(sealed)
	return party.Name, err
}

// open tries each key, since a ticket does not name its own.
func (v *Voucher) open(sealed []byte) (FirstParty, *flymacaroon.Ticket, error) {
	for _, party := range v.parties {
		ticket, err := flymacaroon.OpenTicket(party.Key, sealed)
		if err == nil {
			return party, ticket, nil
		} else if !errors.Is(err, flymacaroon.ErrWrongKey) {
			return FirstParty{}, nil, ErrBadTicket.With(err)
		}
	}
	return FirstParty{}, nil, ErrForeignTicket
}

func (v *Voucher) party(name string) (FirstParty, error) {
	i := slices.IndexFunc(v.parties, func(p FirstParty) bool { return p.Name == name })
	if i < 0 {
		return FirstParty{}, ErrServiceChanged
	}
	return v.parties[i], nil
}
