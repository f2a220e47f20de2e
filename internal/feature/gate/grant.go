package gate

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An identity is who came, as the upstream is told. A paid token has none.
type identity struct {
	id       string // empty for the operator
	username string // empty unless the service has a user_header
	role     store.Role
}

// A grant is the verdict on credentials that were let in. It never changes.
type grant struct {
	identity
	holder string // whose share of the gate it uses: a member's, a token's, or that of anyone
	// check returns why access has ended, if it has, without running a Biscuit's
	// checks. It is safe for concurrent use.
	check func(context.Context) error
	// isOwnLine, unless it is nil, matches the line of Authorization that has the
	// room's Biscuit, which the upstream must not get.
	isOwnLine func(string) bool
	paid      *payment.PaidToken // nil unless each request is a use of it
	biscuit   *heldBiscuit       // nil unless a Biscuit let the request in
}

// checkFully is check, and a Biscuit's checks.
func (g *grant) checkFully(ctx context.Context) error {
	if err := g.check(ctx); err != nil {
		return err
	}
	if g.biscuit == nil {
		return nil
	}
	return g.biscuit.authorize()
}

func neverEnds(context.Context) error { return nil }

// errEnded is why a grant is no longer valid, where the cause is of no further use.
var errEnded = errors.New("access has ended")

// unauthenticated is the error for a request that showed nothing that lets it in,
// and so is told how to get in.
type unauthenticated struct{ cause error } // what was wrong with what it showed, or nil

func (unauthenticated) Error() string { return "the request has no valid credentials" }

// admit returns the request's grant. A Biscuit of the room's decides alone; failing
// that a session counts, and then a payment.
func (s *service) admit(r *http.Request) (*grant, error) {
	switch {
	case !strings.HasPrefix(r.URL.Path, "/"): // the upstream would get the rest of x:https://other/ as it is
		return nil, errNoPath
	case strings.HasPrefix(r.URL.Path, ownPaths):
		return nil, errOwnPath
	case s.isPublic(r):
		return s.admitPublic(r)
	}
	var last unauthenticated
	for _, authenticate := range [...]func(*http.Request) (*grant, error){s.byBiscuit, s.bySession, s.byPayment} {
		g, err := authenticate(r)
		failure, ok := errors.AsType[unauthenticated](err)
		if !ok {
			return g, err
		}
		if failure.cause != nil {
			last = failure
		}
	}
	return nil, last
}

// cachedOr returns the grant that is cached under key if that admits the request,
// and otherwise the one that verify finds.
func (s *service) cachedOr(r *http.Request, key grantKey, verify func() (*grant, error)) (*grant, error) {
	if g, ok := s.grants.get(key); ok && s.use(r.Context(), g) == nil {
		return g, nil
	}
	client := s.limitKey(r)
	if !s.state.checks.Allow(client) {
		s.config.Metrics.Refused("request_rate")
		return nil, errTooMany
	}
	g, err := verify()
	if err != nil {
		return nil, err
	}
	s.grants.put(client, key, g)
	return g, nil
}

// use lets one more request in on a grant.
func (s *service) use(ctx context.Context, g *grant) error {
	if err := g.checkFully(ctx); err != nil {
		return err
	}
	if g.paid == nil {
		return nil
	}
	return s.state.meter.Use(ctx, *g.paid)
}

func (s *service) isFreeFor(role store.Role) bool {
	return s.config.Community.Allows(role, community.AtLeast(s.Role))
}

// identify returns the identity of a member, or for nil of the operator.
func (s *service) identify(ctx context.Context, id *ssb.ID, role store.Role) (identity, error) {
	who := identity{role: role}
	if id == nil {
		return who, nil
	}
	who.id = id.String()
	if s.UserHeader == "" {
		return who, nil
	}
	person, err := s.config.Community.PersonOf(ctx, *id)
	if errors.Is(err, community.ErrNotMember) { // they left just now
		return identity{}, unauthenticated{}
	}
	who.username = person.Username
	return who, err
}

// whileUnchanged returns a grant's check. It fails once lookUp fails, or gives
// another identity than the one that the upstream was told. That was read at
// revision, and lookUp runs only after the community has changed.
func (s *service) whileUnchanged(
	told identity, revision uint64, lookUp func(context.Context) (identity, error),
) func(context.Context) error {
	var validAt atomic.Uint64
	validAt.Store(revision)
	return func(ctx context.Context) error {
		now := s.config.Community.Revision()
		if validAt.Load() == now {
			return nil
		}
		present, err := lookUp(ctx)
		if err != nil {
			return err
		}
		if present != told {
			return errEnded
		}
		validAt.Store(now)
		return nil
	}
}
