package discharge

import (
	"context"
	"errors"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/ratelimit"
)

var rule = biscuit.MustParse(`allow if right({service}, "discharge");`)

// A Caller is all that is known of whoever posts a ticket.
type Caller struct {
	Header   http.Header      // if it holds a Biscuit, the session is ignored
	Session  *community.Actor // nil unless a session counts for this request
	LimitKey ratelimit.Key
}

// Request answers a ticket in whichever of the three ways fits the caller. It
// refuses with a [community.Error], [apitoken.ErrInvalid] or [apitoken.ErrDenied].
func (s *Service) Request(ctx context.Context, caller Caller, ticket []byte) (flymacaroon.Response, error) {
	actor, err := s.identify(ctx, caller, ticket)
	if err != nil {
		return flymacaroon.Response{}, err
	}
	var reply Reply
	if actor != nil {
		reply, err = s.Ask(ctx, *actor, ticket)
	} else {
		reply, err = s.AskUnknown(ctx, caller.LimitKey, ticket)
	}

	pollURL := s.site.URL + PollPath + reply.PollSecret
	switch {
	case err != nil:
		return flymacaroon.Response{}, err
	case reply.Discharge != "":
		return flymacaroon.Response{Discharge: reply.Discharge}, nil
	case reply.UserSecret == "":
		return flymacaroon.Response{PollURL: pollURL}, nil
	default:
		urls := flymacaroon.UserInteractive{UserURL: s.site.URL + UserPath + reply.UserSecret, PollURL: pollURL}
		return flymacaroon.Response{UserInteractive: &urls}, nil
	}
}

// identify returns whom the caller acts as, or nil for an unknown caller. It does not
// check their role; the operation does.
func (s *Service) identify(ctx context.Context, caller Caller, ticket []byte) (*community.Actor, error) {
	b, err := s.tokens.Verify(ctx, caller.Header)
	if errors.Is(err, apitoken.ErrMissing) {
		return caller.Session, nil
	} else if err != nil {
		return nil, err
	}
	name, err := s.ServiceOf(ticket)
	if err != nil {
		return nil, err
	}
	bound, err := rule.Bind(map[string]biscuit.Term{"service": biscuit.String(name)})
	if err != nil {
		return nil, err
	}
	return &b.Actor, b.Authorize(bound)
}
