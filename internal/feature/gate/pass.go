package gate

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
)

const (
	// A pass that is forgotten only costs checking its credentials again.
	maxPasses = 10_000
	passTTL   = 10 * time.Minute
)

// A pass is the verdict on credentials that were let in. It never changes.
type pass struct {
	id, role string // for the upstream; empty where there is none
	holder   string // whose share of the gate it uses: a member's, or a token's
	// holds returns why access has ended, if it has, without running a Biscuit's
	// checks. It is safe for concurrent use.
	holds   func(context.Context) error
	paid    *payment.PaidToken // nil unless each request is a use of it
	biscuit *heldBiscuit       // nil unless the Bearer line is ours, and not the upstream's
}

// holdsInFull is holds, and a Biscuit's checks.
func (p *pass) holdsInFull(ctx context.Context) error {
	if err := p.holds(ctx); err != nil || p.biscuit == nil {
		return err
	}
	return p.biscuit.authorize()
}

// A passKey names credentials, and what they were checked for.
type passKey struct {
	service    *service
	kind       passKind
	capability string
	digest     [32]byte
}

type passKind int

const (
	sessionPass passKind = iota
	biscuitPass
	paidPass
)

// errEnded is why a pass no longer holds, where the cause is of no further use.
var errEnded = errors.New("access has ended")

// A stranger is the error for a request that showed nothing that lets it in, and
// so is told how to get in.
type stranger struct{ cause error } // what was wrong with what it showed, or nil

func (stranger) Error() string { return "the request has no valid credentials" }

// admit returns the request's pass. A Biscuit of the room's decides alone; failing
// that a session counts, and then a payment.
func (s *service) admit(r *http.Request) (*pass, error) {
	switch {
	case !strings.HasPrefix(r.URL.Path, "/"): // the upstream would get the rest of x:https://other/ as it is
		return nil, errNoPath
	case strings.HasPrefix(r.URL.Path, ownPaths):
		return nil, errOwnPath
	}
	var last stranger
	for _, way := range [...]func(*service, *http.Request) (*pass, error){(*service).byBiscuit, (*service).bySession, (*service).byPayment} {
		p, err := way(s, r)
		if failed, ok := errors.AsType[stranger](err); !ok {
			return p, err
		} else if failed.cause != nil {
			last = failed
		}
	}
	return nil, last
}

// recall returns the pass that is remembered under key if that admits the request,
// and otherwise the one that check finds.
func (s *service) recall(r *http.Request, key passKey, check func() (*pass, error)) (*pass, error) {
	s.mu.Lock()
	p, ok := s.passes.Get(key)
	s.mu.Unlock()
	if ok && s.use(r.Context(), p) == nil {
		return p, nil
	}

	who := s.visitorOf(r)
	if !s.checks.Allow(who) {
		s.config.Metrics.Refused("request_rate")
		return nil, errTooMany
	}
	p, err := check()
	if err == nil {
		s.remember(who, key, p)
	}
	return p, err
}

// A receipt stands for a remembered Biscuit, without keeping it in memory.
type receipt struct {
	key  passKey
	size int
}

// remember keeps a pass. For a Biscuit, the oldest of the same maker make way.
func (g *Gate) remember(who ratelimit.Key, key passKey, p *pass) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.passes.Put(string(who), key, p)
	if p.biscuit == nil {
		return
	}
	older, _ := g.receipts.Get(p.holder)
	kept, size := []receipt{{key, p.biscuit.size}}, p.biscuit.size
	for _, r := range older {
		if r.key == key {
			continue
		}
		if size += r.size; size <= maxBiscuitBytes {
			kept = append(kept, r)
		} else {
			g.passes.Delete(r.key)
		}
	}
	g.receipts.Put("", p.holder, kept)
}

// use lets one more request in on a pass.
func (s *service) use(ctx context.Context, p *pass) error {
	if err := p.holdsInFull(ctx); err != nil || p.paid == nil {
		return err
	}
	return s.meter.Use(ctx, *p.paid)
}

func (s *service) isFreeFor(role store.Role) bool {
	return s.config.Community.Allows(role, community.AtLeast(s.Role))
}

// afterChanges returns a function that runs look, but not again once it has
// succeeded at the community's present revision. It did so at revision.
func (g *Gate) afterChanges(revision uint64, look func(context.Context) error) func(context.Context) error {
	var goodAt atomic.Uint64
	goodAt.Store(revision)
	return func(ctx context.Context) error {
		now := g.config.Community.Revision()
		if goodAt.Load() == now {
			return nil
		}
		err := look(ctx)
		if err == nil {
			goodAt.Store(now)
		}
		return err
	}
}
