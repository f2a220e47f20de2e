package room

import (
	"context"
	"maps"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// apply makes the live room agree with a change to the community.
func (r *Room) apply(change community.Change) {
	for _, id := range change.Keys {
		r.refresh(id)
	}
	r.reviewWelcome()

	r.mu.Lock()
	defer r.mu.Unlock()
	for _, id := range change.Removed {
		// A stranger may dial a member, but not go on with what a member began.
		if who := r.people[id]; who != nil && !r.mayAttend(who) {
			for _, p := range who.peers {
				endTunnels(p.dialled)
			}
		}
	}
	if mode := r.Community.Settings().Mode; mode != r.mode {
		r.mode = mode
		r.policy.SetOpen(mode == store.ModeOpen)
		r.enforceAllLocked()
	}
	r.revision.Add(1)
}

// refresh reads the role and the ban of a key again, if it is connected.
func (r *Room) refresh(id ssb.ID) {
	r.refreshing.Lock()
	defer r.refreshing.Unlock()
	if len(r.Conns(id)) == 0 {
		return
	}
	role, err := r.roleOf(id)

	r.mu.Lock()
	defer r.mu.Unlock()
	switch who := r.people[id]; {
	case who == nil:
	case err != nil: // in doubt, out: an app connects again by itself
		r.dropAllLocked(who, err)
	default:
		who.role = role
		r.markSeenLocked(who)
		for _, p := range slices.Clone(who.peers) {
			r.reclassifyLocked(p)
		}
		r.enforceLocked(who)
	}
}

// roleOf returns the role of a key, or why it cannot be in the room.
func (r *Room) roleOf(id ssb.ID) (store.Role, error) {
	// The query takes microseconds. To be ready to cancel it costs more than that, on
	// every connection.
	role, banned, err := r.Community.RoleAndBan(context.WithoutCancel(r.ctx), id)
	switch {
	case err != nil:
		if r.ctx.Err() == nil {
			r.Log.Error("reading the role of a peer", "error", err)
		}
		return role, errStoreFailure
	case banned:
		return role, errBanned
	}
	return role, nil
}

func (r *Room) mayAttend(who *person) bool { return r.Community.Allows(who.role, community.Attend) }

func (r *Room) enforceAllLocked() {
	for _, who := range slices.Collect(maps.Values(r.people)) {
		r.enforceLocked(who)
	}
}

// enforceLocked ends whatever a person's role no longer allows in this mode, and
// lists them if they have asked for it and now may.
func (r *Room) enforceLocked(who *person) {
	if !r.mayConnectLocked(who.role) {
		r.dropAllLocked(who, errMembersOnly)
		return
	}
	for _, p := range who.peers {
		if !r.Community.Allows(who.role, community.Connect) { // but is welcome
			endTunnels(p.dialled)
		}
		if !r.mayAttend(who) {
			endTunnels(p.answered)
		}
		r.allowSubscriptionsLocked(p, r.mayAttend(who))
	}
	r.relistLocked(who)
}

func (r *Room) dropAllLocked(who *person, why error) {
	for len(who.peers) > 0 {
		r.dropLocked(who.peers[0], why)
	}
}
