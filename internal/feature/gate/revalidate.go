package gate

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/store"
)

// revalidateInterval is how late an open request can end for an expiry. A change in
// the community or the settings is felt at once.
const revalidateInterval = time.Second

// notify has all open requests revalidated now. It does not wait.
func (rs *openRequests) notify() {
	select {
	case rs.changed <- struct{}{}:
	default:
	}
}

// setServices makes these the services by which open requests are judged.
func (rs *openRequests) setServices(byName map[string]*service) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.services, rs.takesMembers = byName, false
	for _, s := range byName {
		rs.takesMembers = rs.takesMembers || s.Role != store.RoleGuest
	}
	rs.notify()
}

// revalidate ends each request whose grant is no longer valid, or cannot be checked,
// until ctx ends. Changes and the clock have a goroutine each, so that a ban waits
// for no one's Datalog.
func (rs *openRequests) revalidate(ctx context.Context) {
	var clock sync.WaitGroup
	defer clock.Wait()
	clock.Go(func() {
		onEach(ctx, time.Tick(revalidateInterval), func() {
			rs.endInvalid(func(g *grant) error { return g.checkFully(ctx) })
		})
	})
	onEach(ctx, rs.changed, func() {
		rs.endInvalid(func(g *grant) error { return g.check(ctx) })
	})
}

// onEach calls f at each signal, until ctx ends.
func onEach[T any](ctx context.Context, signal <-chan T, f func()) {
	for {
		select {
		case <-signal:
			f()
		case <-ctx.Done():
			return
		}
	}
}

// endInvalid ends the requests whose grant fails check, and those that the present
// settings would not have let in.
func (rs *openRequests) endInvalid(check func(*grant) error) {
	rs.mu.Lock()
	open, services := slices.Collect(maps.Keys(rs.open)), rs.services
	rs.mu.Unlock()

	verdicts := map[*grant]error{} // many requests share one
	for _, o := range open {
		err, isKnown := verdicts[o.grant]
		if !isKnown {
			err = check(o.grant)
			verdicts[o.grant] = err
		}
		if err != nil || !o.isAllowedBy(services[o.service.Name]) {
			o.end()
		}
	}
}

// isAllowedBy reports whether the request may go on under its service's present
// settings, which are nil if it was removed.
func (o *openRequest) isAllowedBy(present *service) bool {
	switch {
	case present == o.service:
		return true
	case present == nil || present.Host != o.service.Host:
		return false
	case present.isPublic(o.in):
		return true
	case o.grant.paid != nil:
		return present.config.Seller != nil && present.Tier <= o.service.Tier
	default:
		return o.grant.role != store.RoleGuest && present.isFreeFor(o.grant.role)
	}
}
