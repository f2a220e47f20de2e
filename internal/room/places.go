package room

import (
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// maxDevices is how many connections one key may have. A newer one replaces the
// oldest, which is likely a phone's from before it changed networks.
const maxDevices = 16

// crowdOf names the guests, or the members, behind one address. They are counted
// apart, so that guests cannot use up the share of members behind the same NAT. An
// address that has no limits has the empty crowd.
func crowdOf(role store.Role, from ratelimit.Key) ratelimit.Key {
	if from == "" || role == store.RoleGuest {
		return from
	}
	return from + " members"
}

func (r *Room) isFullLocked(crowd ratelimit.Key) bool {
	return crowd != "" && r.crowds[crowd] >= r.Limits.ConnectionsPerAddress
}

func (r *Room) checkEntryLocked(role store.Role, from ratelimit.Key) error {
	switch {
	case !r.mayConnectLocked(role):
		return errMembersOnly
	case r.isFullLocked(crowdOf(role, from)):
		return errAddressFull
	case len(r.peers) >= r.Limits.Connections && (role == store.RoleGuest || len(r.guests) == 0):
		return errFull
	}
	return nil
}

func (r *Room) mayConnectLocked(role store.Role) bool {
	return r.Community.Allows(role, community.Connect) || time.Now().Before(r.guestsUntil)
}

// makeWayLocked frees a place for a connection that checkEntryLocked let in.
func (r *Room) makeWayLocked(id ssb.ID, from ratelimit.Key) {
	if who := r.people[id]; who != nil && from != "" && len(who.peers) >= maxDevices {
		r.dropLocked(who.peers[0], errReplaced)
	}
	for guest := range r.guests {
		if len(r.peers) < r.Limits.Connections {
			break
		}
		r.dropLocked(guest, errMadeWay)
	}
}

// seatLocked counts p among those of its present role.
func (r *Room) seatLocked(p *peer) {
	p.crowd = crowdOf(p.role, p.visitor)
	r.crowds[p.crowd]++
	if p.role == store.RoleGuest {
		r.guests[p] = struct{}{}
	}
}

func (r *Room) unseatLocked(p *peer) {
	delete(r.guests, p)
	if r.crowds[p.crowd]--; r.crowds[p.crowd] == 0 {
		delete(r.crowds, p.crowd)
	}
}

// reseatLocked follows a change of role. Without a place in its new crowd p must
// go, or one address could hold any number of connections by joining as each.
func (r *Room) reseatLocked(p *peer) {
	if crowd := crowdOf(p.role, p.visitor); crowd != p.crowd && r.isFullLocked(crowd) {
		r.dropLocked(p, errAddressFull)
		return
	}
	r.unseatLocked(p)
	r.seatLocked(p)
}
