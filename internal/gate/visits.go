package gate

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/visitor"
)

const (
	// patrolInterval is how late an open request can end for an expiry. A change in
	// the community is felt at once.
	patrolInterval = time.Second
	// endGrace lets a refusal out, before a client that does not read is cut off.
	endGrace = time.Second
)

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
		setDeadline(v.w, endGrace)
		v.cancel(errEnded)
		v.w = nil
	}
}

// visits are all that are open.
type visits struct {
	places  *visitor.Quota
	changed chan struct{} // never closed

	mu   sync.Mutex
	open map[*visit]struct{}
}

func newVisits(total, each int) *visits {
	return &visits{places: visitor.NewQuota(total, each), changed: make(chan struct{}, 1), open: map[*visit]struct{}{}}
}

func (vs *visits) add(v *visit) {
	vs.mu.Lock()
	defer vs.mu.Unlock()
	vs.open[v] = struct{}{}
}

// remove must be called before the handler returns, and its writer is reused.
func (vs *visits) remove(v *visit) {
	v.mu.Lock()
	v.w = nil
	v.mu.Unlock()

	vs.mu.Lock()
	defer vs.mu.Unlock()
	delete(vs.open, v)
}

// wake has the patrol make a round now. It does not wait.
func (vs *visits) wake() {
	select {
	case vs.changed <- struct{}{}:
	default:
	}
}

// patrol ends each visit whose pass does not hold, or cannot be checked.
func (vs *visits) patrol(ctx context.Context) {
	for tick := time.Tick(patrolInterval); ; {
		select {
		case <-tick:
		case <-vs.changed:
		case <-ctx.Done():
			return
		}
		vs.mu.Lock()
		open := slices.Collect(maps.Keys(vs.open))
		vs.mu.Unlock()

		holds := map[*pass]bool{} // many visits share one
		for _, v := range open {
			if _, isKnown := holds[v.pass]; !isKnown {
				holds[v.pass] = v.pass.holds(ctx) == nil
			}
			if !holds[v.pass] {
				v.end()
			}
		}
	}
}
