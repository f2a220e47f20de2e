package discharge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
)

var (
	dischargeRequest = community.RoutineAction("discharge.request")
	dischargeIssue   = community.RoutineAction("discharge.issue")
)

// roomActor is the actor for a caller who is not known.
var roomActor = community.Operator("")

// A Service gives discharges in the room's name. It is safe for concurrent use.
type Service struct {
	community *community.Community
	tokens    *apitoken.Verifier
	site      community.Site // first parties know the room by its URL
	parties   []FirstParty
	salt      string // is never stored, so that a stored Holder cannot be traced to an address
}

// A Reply holds a discharge, or the secrets of a request that waits.
type Reply struct {
	Discharge  string
	PollSecret string // for [Service.Collect]
	UserSecret string // for [Service.Answer], if a member has yet to claim the request
}

// Ask returns a discharge of the sealed ticket for the actor, or a poll secret if
// a moderator must approve.
func (s *Service) Ask(ctx context.Context, actor community.Actor, sealed []byte) (reply Reply, err error) {
	party, ticket, err := s.open(sealed)
	if err != nil {
		return reply, err
	}
	err = s.community.Update(ctx, actor, community.SignIn, func(o *community.Op) (err error) {
		if err := party.admit(o, actor); err != nil {
			return err
		}
		if !party.Moderated {
			reply.Discharge, err = s.issue(o, party, ticket)
			return err
		}
		req := Request{Service: party.Name, Ticket: sealed, Created: o.Now}
		if err := claimRequest(o, &req, party); err != nil {
			return err
		}
		reply.PollSecret = secret.New()
		return addRequest(o, secret.Hash(reply.PollSecret), nil, req)
	})
	return reply, err
}

// AskUnknown returns the secrets of a request that a member must claim. No
// moderator sees it until then, so none can approve it for someone whose role is too low.
func (s *Service) AskUnknown(ctx context.Context, from ratelimit.Key, sealed []byte) (Reply, error) {
	party, _, err := s.open(sealed)
	if err != nil {
		return Reply{}, err
	}
	reply := Reply{PollSecret: secret.New(), UserSecret: secret.New()}
	return reply, s.community.Update(ctx, roomActor, community.Anyone, func(o *community.Op) error {
		req := Request{
			Service: party.Name, Ticket: sealed, State: unclaimed,
			Holder:  fmt.Sprintf("%.16x", secret.Hash(s.salt+string(from))),
			Created: o.Now, Expires: o.Now.Add(timeToClaim),
		}
		if from != "" {
			if err := checkOpenRequests(o, req.Holder); err != nil {
				return err
			}
		}
		return addRequest(o, secret.Hash(reply.PollSecret), secret.Hash(reply.UserSecret), req)
	})
}

// Collect returns "" while a request waits. After that it returns, once, the
// discharge or an error of the kind [community.Forbidden]; then [ErrNoRequest].
func (s *Service) Collect(ctx context.Context, pollSecret string) (token string, err error) {
	c, hash := s.community, secret.Hash(pollSecret)
	// Most polls end here, and so never queue for the store's one writer.
	undecided, err := community.View(ctx, c, roomActor, community.Anyone, func(o *community.Op) (bool, error) {
		req, err := requestByPoll(o.Tx, hash, o.Now)
		if err != nil {
			return false, community.IfNotFound(err, ErrNoRequest)
		}
		return errors.Is(s.checkReady(o, req), errUndecided), nil
	})
	if err != nil || undecided {
		return "", err
	}

	var refused error
	err = c.Update(ctx, roomActor, community.Anyone, func(o *community.Op) error {
		req, err := requestByPoll(o.Tx, hash, o.Now)
		if err != nil {
			return community.IfNotFound(err, ErrNoRequest)
		}
		token, err = s.fulfil(o, req)
		switch {
		case errors.Is(err, errUndecided):
			return nil
		case errors.As(err, new(*community.Error)):
			refused = err
		case err != nil:
			return err
		}
		return deleteRequest(o.Tx, req.Seq)
	})
	if err != nil {
		return "", err
	}
	return token, refused
}

// fulfil returns the discharge for a stored request, if the request is ready.
func (s *Service) fulfil(o *community.Op, req Request) (string, error) {
	if err := s.checkReady(o, req); err != nil {
		return "", err
	}
	party, ticket, err := s.open(req.Ticket)
	if err != nil || party.Name != req.Service {
		return "", ErrServiceChanged
	}
	o.Actor = community.Actor{ID: req.Member, Via: req.Via}
	return s.issue(o, party, ticket)
}

// checkReady returns nil if a request may have its discharge now, and otherwise errUndecided
// or a community.Error. It goes by the member's role, their session or token, and the
// service's settings as they are now.
func (s *Service) checkReady(o *community.Op, req Request) error {
	party, err := s.party(req.Service)
	switch {
	case err != nil:
		return err
	case req.State == unclaimed:
		return errUndecided
	case req.State == declined:
		return ErrDeclined
	case req.State == rejected:
		return ErrRejected
	}
	if err := party.admit(o, community.Actor{ID: req.Member}); err != nil {
		return err
	}
	if err := req.Credential.check(o); err != nil {
		return err
	}
	if party.Moderated && req.State != approved {
		return errUndecided
	}
	return nil
}

// admit returns an error unless the room vouches for who to this service.
func (p FirstParty) admit(o *community.Op, who community.Actor) error {
	role, err := o.RoleOf(who.ID)
	switch {
	case err != nil:
		return err
	case role < p.Role:
		return ErrRole.With(p.Name, p.Role)
	case p.AttestID && who.ID == nil:
		return ErrNobodyToAttest.With(p.Name)
	}
	return nil
}

// issue returns a discharge for the operation's actor, whom the party has admitted.
func (s *Service) issue(o *community.Op, party FirstParty, ticket *flymacaroon.Ticket) (string, error) {
	grant := flymacaroon.Grant{Location: s.site.URL, Life: party.Lifetime}
	if party.AttestID {
		grant.SSBID = o.Actor.ID.String()
	}
	token, expires := ticket.Discharge(grant, o.Now)
	return token, o.Record(dischargeIssue, o.Actor.ID, party.Name+" until "+expires.Format(time.RFC3339))
}

// ServiceOf returns the name of the first party that sealed a ticket.
func (s *Service) ServiceOf(sealed []byte) (string, error) {
	party, _, err := s.open(sealed)
	return party.Name, err
}

// open tries each key, since a ticket does not name its key.
func (s *Service) open(sealed []byte) (FirstParty, *flymacaroon.Ticket, error) {
	for _, party := range s.parties {
		ticket, err := flymacaroon.OpenTicket(party.Key, sealed)
		if err == nil {
			return party, ticket, nil
		} else if !errors.Is(err, flymacaroon.ErrWrongKey) {
			return FirstParty{}, nil, ErrBadTicket.With(err)
		}
	}
	return FirstParty{}, nil, ErrForeignTicket
}

func (s *Service) party(name string) (FirstParty, error) {
	i := slices.IndexFunc(s.parties, func(p FirstParty) bool { return p.Name == name })
	if i < 0 {
		return FirstParty{}, ErrServiceChanged
	}
	return s.parties[i], nil
}
