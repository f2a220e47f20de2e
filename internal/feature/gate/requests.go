package gate

import (
	"context"
	"net/http"
	"sync"
	"time"

	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
)

// endGrace lets an error out, before a client that does not read is cut off.
const endGrace = time.Second

// An openRequest is one that is being proxied. It has no deadline, since any may
// turn out to be a stream, and lasts no longer than its grant.
type openRequest struct {
	in      *http.Request
	service *service
	grant   *grant
	cancel  context.CancelCauseFunc

	mu sync.Mutex
	w  http.ResponseWriter // nil once it is over, or was ended
}

func (o *openRequest) end() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.w != nil {
		hosts.SetTimeout(o.w, endGrace)
		o.cancel(errEnded)
		o.w = nil
	}
}

// finish must be called before the handler returns, and its writer is reused.
func (o *openRequest) finish() {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.w != nil && o.in.ProtoMajor == 1 {
		hosts.SetTimeout(o.w, responseTimeout) // the server goes on to read what is left of the body
	}
	o.w = nil
}

// openRequests are all that are being proxied.
type openRequests struct {
	slots   *ratelimit.Quota // by address; taken before the grant is known
	changed chan struct{}    // never closed

	maxOfHolder, maxAnonymous, maxGuests int

	mu           sync.Mutex
	services     map[string]*service // of the present settings, by name
	takesMembers bool                // whether any of them does
	open         map[*openRequest]struct{}
	shares       map[string]*share // by holder
	guests       int               // requests with a paid token, or with no credentials
}

// A share is what one holder has open.
type share struct {
	requests     int
	biscuits     map[biscuitKey]*openBiscuit
	biscuitBytes int
}

// Grants with the same biscuitKey are as good as each other.
type biscuitKey struct {
	grantKey
	identity
}

type openBiscuit struct {
	grant    *grant
	requests int
}

// newOpenRequests lets a holder have as many slots as an address, and at most a
// quarter of all. Requests without credentials get half, so that they cannot lock out
// those who have paid. Where members are let in, a quarter is kept for them.
func newOpenRequests(limits Limits) *openRequests {
	total, each := limits.Requests, limits.RequestsPerAddress
	quarter := (total + 3) / 4
	return &openRequests{
		slots: ratelimit.NewQuota(total, each), changed: make(chan struct{}, 1),
		maxOfHolder: min(each, quarter), maxAnonymous: max(1, total/2), maxGuests: max(1, total-quarter),
		open: map[*openRequest]struct{}{}, shares: map[string]*share{},
	}
}

// add reports whether the request's holder has room for it. Requests with the same
// Biscuit get the same grant, so that it is held and checked once.
func (rs *openRequests) add(o *openRequest) bool {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	g := o.grant
	sh := rs.shares[g.holder]
	if sh == nil {
		sh = new(share)
	}
	limit, isGuest := rs.maxOfHolder, g.role == store.RoleGuest
	if g.holder == anyone {
		limit = rs.maxAnonymous
	}
	if sh.requests >= limit || isGuest && rs.takesMembers && rs.guests >= rs.maxGuests {
		return false
	}
	if g.biscuit != nil {
		shared, ok := sh.addBiscuit(g)
		if !ok {
			return false
		}
		o.grant = shared
	}
	if isGuest {
		rs.guests++
	}
	sh.requests++
	rs.shares[g.holder] = sh
	rs.open[o] = struct{}{}
	return true
}

func (rs *openRequests) remove(o *openRequest) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	delete(rs.open, o)
	g := o.grant
	sh := rs.shares[g.holder]
	if g.biscuit != nil {
		sh.removeBiscuit(g)
	}
	if g.role == store.RoleGuest {
		rs.guests--
	}
	sh.requests--
	if sh.requests == 0 {
		delete(rs.shares, g.holder)
	}
}

// addBiscuit returns the grant to use in place of g, if there is room.
func (sh *share) addBiscuit(g *grant) (shared *grant, ok bool) {
	key := biscuitKey{g.biscuit.key, g.identity}
	if open := sh.biscuits[key]; open != nil {
		open.requests++
		return open.grant, true
	}
	if sh.biscuitBytes+g.biscuit.size > maxBiscuitBytes {
		return nil, false
	}
	if sh.biscuits == nil {
		sh.biscuits = map[biscuitKey]*openBiscuit{}
	}
	sh.biscuits[key] = &openBiscuit{g, 1}
	sh.biscuitBytes += g.biscuit.size
	return g, true
}

func (sh *share) removeBiscuit(g *grant) {
	key := biscuitKey{g.biscuit.key, g.identity}
	open := sh.biscuits[key]
	open.requests--
	if open.requests == 0 {
		delete(sh.biscuits, key)
		sh.biscuitBytes -= g.biscuit.size
	}
}
