package room

import (
	"math"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// maxDevices is how many connections one key may have. A newer one replaces the
// oldest, which is likely a phone's from before it changed networks.
const maxDevices = 16

// A class holds the limits of all guests, or of all members. The two are counted
// apart, so that guests cannot use up the share of members behind the same NAT.
type class struct {
	slots    *ratelimit.Quota   // connections
	calls    *ratelimit.Limiter // of the room's methods
	presence *ratelimit.Limiter // bytes sent to subscribers
}

func newClass(limits config.Limits) *class {
	return &class{
		slots:    ratelimit.NewQuota(math.MaxInt, limits.ConnectionsPerAddress), // Room.peers bounds the total
		calls:    ratelimit.NewLimiter(limits.CallsPerMinute, time.Minute),
		presence: ratelimit.NewLimiter(presenceBytes, presencePeriod),
	}
}

func (r *Room) classOf(role store.Role) *class {
	if role == store.RoleGuest {
		return r.guestClass
	}
	return r.memberClass
}

func (r *Room) checkEntryLocked(role store.Role, from ratelimit.Key) error {
	switch {
	case !r.mayConnectLocked(role):
		return errMembersOnly
	case r.classOf(role).slots.Full(from):
		return errAddressFull
	case len(r.peers) >= r.Limits.Connections && (role == store.RoleGuest || len(r.guests) == 0):
		return errFull
	}
	return nil
}

func (r *Room) mayConnectLocked(role store.Role) bool {
	return r.Community.Allows(role, community.Connect) || time.Now().Before(r.guestsUntil)
}

// evictLocked frees a slot for a connection that checkEntryLocked let in.
func (r *Room) evictLocked(id ssb.ID, from ratelimit.Key) {
	if who := r.people[id]; who != nil && from != "" && len(who.peers) >= maxDevices {
		r.dropLocked(who.peers[0], errReplaced)
	}
	for guest := range r.guests {
		if len(r.peers) < r.Limits.Connections {
			break
		}
		r.dropLocked(guest, errEvicted)
	}
}

// takeSlotLocked counts p in the class of its present role, which must have a free
// slot for its address.
func (r *Room) takeSlotLocked(p *peer) {
	p.class = r.classOf(p.role)
	p.class.slots.Take(p.address)
	p.account.SetGuest(p.role == store.RoleGuest)
	if p.role == store.RoleGuest {
		r.guests[p] = struct{}{}
	}
}

func (r *Room) releaseSlotLocked(p *peer) {
	delete(r.guests, p)
	p.class.slots.Release(p.address)
}

// reclassifyLocked follows a change of role. If the new class has no slot for p's
// address, p is closed. Otherwise one address could hold any number of
// connections, by connecting as a guest and then joining, again and again.
func (r *Room) reclassifyLocked(p *peer) {
	switch class := r.classOf(p.role); {
	case class == p.class:
	case class.slots.Full(p.address):
		r.dropLocked(p, errAddressFull)
	default:
		r.releaseSlotLocked(p)
		r.takeSlotLocked(p)
	}
}
