// Package apitoken tells a door who is behind the Biscuit in a request, and whether
// the token allows what is asked.
//
// A door calls [Verifier.Verify] for each request, and then [Bearer.Authorize] with
// a rule that it parsed at the start. What a rule allows, the token's maker must
// still be allowed: pass [Bearer.Actor] to the operation, or look at [Bearer.Role].
package apitoken

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode"

	"roomsrv/internal/community"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
)

// The refusals, for [errors.Is]. Their texts are safe to show to whoever asked.
// Any other error is the room's own fault.
var (
	// ErrMissing means that the request has no bearer token: status 401.
	ErrMissing = errors.New("the request needs the header Authorization: Bearer TOKEN")
	// ErrInvalid means that the token is not genuine, or no longer live: status 401.
	ErrInvalid = errors.New("the token is not valid")
	// ErrDenied means that a valid token does not allow the request: status 403.
	ErrDenied = biscuit.ErrDenied
)

// A Verifier knows which tokens the room trusts. It is safe for concurrent use.
type Verifier struct {
	Community *community.Community
	RoomKey   biscuit.PublicKey  // of the room's token key
	OtherKey  *biscuit.PublicKey // nil, or a key whose tokens act as the operator
}

// A Bearer has shown a valid token. It serves one request.
type Bearer struct {
	// Actor is the token's maker, whose ID is nil for the operator. It names the
	// token in the audit log.
	Actor community.Actor
	// Role is the maker's present one, and admin for the operator.
	Role store.Role

	community *community.Community
	token     *biscuit.Verified
	isOwn     bool
}

// Cut returns the token in a line of Authorization, if its scheme is Bearer. Any
// white space may stand between the two, as many servers allow.
func Cut(line string) (text string, ok bool) {
	scheme := line
	if i := strings.IndexFunc(line, unicode.IsSpace); i >= 0 {
		scheme, text = line[:i], strings.TrimSpace(line[i:])
	}
	return text, strings.EqualFold(scheme, "Bearer")
}

// Verify checks the token in the Authorization header: that a trusted key signed
// it, that no block of it is revoked, and that its maker is still a member. It
// refuses with [ErrMissing] or [ErrInvalid].
func (v *Verifier) Verify(ctx context.Context, header http.Header) (*Bearer, error) {
	text, ok := Cut(header.Get("Authorization"))
	if !ok || text == "" {
		return nil, ErrMissing
	}
	token, err := biscuit.Verify(text, v.RoomKey)
	isOwn := err == nil
	if !isOwn && v.OtherKey != nil {
		token, err = biscuit.Verify(text, *v.OtherKey)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	b := &Bearer{community: v.Community, token: token, isOwn: isOwn}
	if err := b.Refresh(ctx); err != nil {
		return nil, err
	}
	return b, nil
}

// Refresh looks again at what can change while a request lasts: revocations, and
// the maker's membership and role. It refuses with [ErrInvalid].
func (b *Bearer) Refresh(ctx context.Context) error {
	actor, role, err := b.community.TokenActor(ctx, b.token, b.isOwn)
	if errors.Is(err, community.ErrNoToken) {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	} else if err != nil {
		return err
	}
	b.Actor, b.Role = actor, role
	return nil
}

// Authorize runs a rule, whose parameters must be bound, over the token, the
// present time(…) and the facts. It refuses with [ErrDenied].
func (b *Bearer) Authorize(rule *biscuit.Program, facts ...biscuit.Fact) error {
	return b.AuthorizeWithin(biscuit.DefaultBudget, rule, facts...)
}

// AuthorizeWithin is Authorize in at most so many steps.
func (b *Bearer) AuthorizeWithin(steps int, rule *biscuit.Program, facts ...biscuit.Fact) error {
	now := biscuit.NewFact("time", biscuit.Date(time.Now()))
	err := b.token.Authorize(rule.With(now).With(facts...), biscuit.Options{Budget: steps})
	if errors.Is(err, biscuit.ErrOverBudget) {
		return fmt.Errorf("%w: %w", ErrDenied, err)
	}
	return err
}
