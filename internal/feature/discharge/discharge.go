// Package discharge is the room as a third party of macaroons. It works out who is
// asking for a discharge, and puts the answer of [community.Voucher] in the terms
// of the protocol. The website carries both over HTTP.
package discharge

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/ratelimit"
)

// The paths that are handed out. A secret follows each.
const (
	PollPath = flymacaroon.Path + "/poll/"
	UserPath = "/discharge/"
)

var rule = biscuit.MustParse(`allow if right({service}, "discharge");`)

// A Service discharges tickets. It is safe for concurrent use.
type Service struct {
	*community.Voucher
	tokens   *apitoken.Verifier
	site     community.Site
	settings []*config.Discharge
}

// New reads the key of each service in settings.
func New(c *community.Community, tokens *apitoken.Verifier, site community.Site, settings []*config.Discharge) (*Service, error) {
	var parties []community.FirstParty
	owners := map[flymacaroon.Key]string{}
	for _, d := range settings {
		key, err := LoadKey(d.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("[[discharge]] %q: %w", d.Name, err)
		}
		if other, taken := owners[key]; taken {
			return nil, fmt.Errorf("[[discharge]] %q has the same key as %q, so their tickets cannot be told apart", d.Name, other)
		}
		owners[key] = d.Name
		parties = append(parties, community.FirstParty{
			Name: d.Name, Key: key, Role: d.Role, Moderated: d.Moderated, AttestID: d.AttestID, Lifetime: d.Lifetime,
		})
	}
	return &Service{Voucher: c.Voucher(site.URL, parties), tokens: tokens, site: site, settings: settings}, nil
}

// LoadKey reads a file that holds a key in base64.
func LoadKey(path string) (flymacaroon.Key, error) {
	key, err := keyfile.LoadBytes(path, flymacaroon.KeySize)
	if err != nil {
		return flymacaroon.Key{}, err
	}
	return flymacaroon.Key(key), nil
}

// A Caller is all that is known of whoever posts a ticket.
type Caller struct {
	Header  http.Header      // may hold a Biscuit, which then alone counts
	Session *community.Actor // nil unless a session counts for this request
	Visitor ratelimit.Key
}

// Request answers a ticket in whichever of the three ways fits the caller. It
// refuses with a [community.Error], [apitoken.ErrInvalid] or [apitoken.ErrDenied].
func (s *Service) Request(ctx context.Context, caller Caller, ticket []byte) (flymacaroon.Response, error) {
	actor, err := s.identify(ctx, caller, ticket)
	if err != nil {
		return flymacaroon.Response{}, err
	}
	var reply community.DischargeReply
	if actor != nil {
		reply, err = s.Ask(ctx, *actor, ticket)
	} else {
		reply, err = s.AskUnknown(ctx, caller.Visitor, ticket)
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
		userURL := s.site.URL + UserPath + reply.UserSecret
		return flymacaroon.Response{UserInteractive: &flymacaroon.UserInteractive{UserURL: userURL, PollURL: pollURL}}, nil
	}
}

// identify returns whom the caller acts as, or nil for an unknown one. Whether
// their role suffices is for the operation to say.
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
