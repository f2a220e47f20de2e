package gate

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// patrolInterval is how late an open request can end for an expiry. A change in
// the community is felt at once.
const patrolInterval = time.Second

// wake has the patrol make a round now. It does not wait.
func (vs *visits) wake() {
	select {
	case vs.changed <- struct{}{}:
	default:
	}
}

// patrol ends each visit whose pass does not hold, or cannot be checked. Changes and
// the clock have rounds of their own, so that a ban waits for no one's Datalog.
func (vs *visits) patrol(ctx context.Context) {
	var clock sync.WaitGroup
	defer clock.Wait()
	clock.Go(func() {
		makeRounds(ctx, vs, time.Tick(patrolInterval), func(p *pass) error { return p.holdsInFull(ctx) })
	})
	makeRounds(ctx, vs, vs.changed, func(p *pass) error { return p.holds(ctx) })
}

// makeRounds ends, at each signal, the visits whose pass fails check.
func makeRounds[T any](ctx context.Context, vs *visits, signal <-chan T, check func(*pass) error) {
	for {
		select {
		case <-signal:
		case <-ctx.Done():
			return
		}
		vs.mu.Lock()
		open := slices.Collect(maps.Keys(vs.open))
		vs.mu.Unlock()

		holds := map[*pass]bool{} // many visits share one
		for _, v := range open {
			if _, isKnown := holds[v.pass]; !isKnown {
				holds[v.pass] = check(v.pass) == nil
			}
			if !holds[v.pass] {
				v.end()
			}
		}
	}
}
