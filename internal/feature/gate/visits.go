package gate

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
)

// endGrace lets a refusal out, before a client that does not read is cut off.
const endGrace = time.Second

// A visit is a request that is being proxied. It has no deadline, since any may
// turn out to be a stream, and lasts no longer than its pass.
type visit struct {
	service *service
	pass    *pass
	cancel  context.CancelCauseFunc

	mu sync.Mutex
	w  http.ResponseWriter // nil once it is over, or was ended
}

func (v *visit) end() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.w != nil {
		hosts.SetTimeout(v.w, endGrace)
		v.cancel(errEnded)
		v.w = nil
	}
}

// finish must be called before the handler returns, and its writer is reused.
func (v *visit) finish(r *http.Request) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.w != nil && r.ProtoMajor == 1 {
		hosts.SetTimeout(v.w, answerTimeout) // the server goes on to read what is left of the body
	}
	v.w = nil
}

// visits are all that are open.
type visits struct {
	places               *ratelimit.Quota // by address; taken before the pass is known
	maxOfHolder, maxPaid int
	changed              chan struct{} // never closed

	mu     sync.Mutex
	open   map[*visit]struct{}
	shares map[string]*share // by holder
	paid   int
}

// A share is what one holder has open.
type share struct {
	visits       int
	biscuits     map[biscuitKey]*openBiscuit
	biscuitBytes int
}

// Passes with the same biscuitKey are as good as each other.
type biscuitKey struct {
	passKey
	role string
}

type openBiscuit struct {
	pass   *pass
	visits int
}

// newVisits lets a holder have as many places as an address, and at most a quarter
// of all. Where members are let in, a quarter is kept from paid tokens.
func newVisits(settings Settings) *visits {
	total, each := settings.Requests, settings.RequestsPerAddress
	quarter := (total + 3) / 4
	vs := &visits{
		places: ratelimit.NewQuota(total, each), maxOfHolder: min(each, quarter), maxPaid: total,
		changed: make(chan struct{}, 1), open: map[*visit]struct{}{}, shares: map[string]*share{},
	}
	if slices.ContainsFunc(settings.Services, func(s *Service) bool { return s.Role != store.RoleGuest }) {
		vs.maxPaid = max(1, total-quarter)
	}
	return vs
}

// add reports whether the visit's holder has room for it. Visits with the same
// Biscuit get the same pass, so that it is held and checked once.
func (vs *visits) add(v *visit) bool {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	p := v.pass
	sh := vs.shares[p.holder]
	if sh == nil {
		sh = new(share)
	}
	if sh.visits >= vs.maxOfHolder || p.paid != nil && vs.paid >= vs.maxPaid {
		return false
	}
	if p.biscuit != nil {
		if v.pass = sh.addBiscuit(p); v.pass == nil {
			return false
		}
	}
	if p.paid != nil {
		vs.paid++
	}
	sh.visits++
	vs.shares[p.holder], vs.open[v] = sh, struct{}{}
	return true
}

// addBiscuit returns the pass to use in place of p, or nil if there is no room.
func (sh *share) addBiscuit(p *pass) *pass {
	key := biscuitKey{p.biscuit.key, p.role}
	if open := sh.biscuits[key]; open != nil {
		open.visits++
		return open.pass
	}
	if sh.biscuitBytes+p.biscuit.size > maxBiscuitBytes {
		return nil
	}
	if sh.biscuits == nil {
		sh.biscuits = map[biscuitKey]*openBiscuit{}
	}
	sh.biscuits[key] = &openBiscuit{p, 1}
	sh.biscuitBytes += p.biscuit.size
	return p
}

func (sh *share) removeBiscuit(p *pass) {
	key := biscuitKey{p.biscuit.key, p.role}
	open := sh.biscuits[key]
	if open.visits--; open.visits == 0 {
		delete(sh.biscuits, key)
		sh.biscuitBytes -= p.biscuit.size
	}
}

func (vs *visits) remove(v *visit) {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	delete(vs.open, v)
	p := v.pass
	sh := vs.shares[p.holder]
	if p.biscuit != nil {
		sh.removeBiscuit(p)
	}
	if p.paid != nil {
		vs.paid--
	}
	if sh.visits--; sh.visits == 0 {
		delete(vs.shares, p.holder)
	}
}
