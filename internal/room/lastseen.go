package room

import (
	"context"
	"maps"
	"slices"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// seenPause follows each write, so that a rush of connections shares a few writes.
const seenPause = 500 * time.Millisecond

// lastSeen queues the members who are to be stored as seen today.
type lastSeen struct {
	queued map[ssb.ID]struct{} // under Room.mu
	wake   chan struct{}       // holds one signal, and is never closed
}

func newLastSeen() lastSeen {
	return lastSeen{queued: map[ssb.ID]struct{}{}, wake: make(chan struct{}, 1)}
}

// markSeenLocked is for whoever connects, or gets a role while connected.
func (r *Room) markSeenLocked(who *person) {
	if who.role == store.RoleGuest {
		return
	}
	r.seen.queued[who.id] = struct{}{}
	select {
	case r.seen.wake <- struct{}{}:
	default:
	}
}

// saveLastSeen empties the queue until the room closes. At the start of each day,
// in UTC, it queues those who have stayed connected.
func (r *Room) saveLastSeen() {
	const day = 24 * time.Hour
	today := time.Now().Truncate(day)
	for r.ctx.Err() == nil {
		select {
		case <-r.ctx.Done():
		case <-r.seen.wake:
		case <-time.After(time.Until(today.Add(day))):
		}
		previous := today
		today = time.Now().Truncate(day)
		r.flushLastSeen(!today.Equal(previous))
		select {
		case <-r.ctx.Done():
		case <-time.After(seenPause):
		}
	}
	r.flushLastSeen(false)
}

func (r *Room) flushLastSeen(everyone bool) {
	r.mu.Lock()
	if everyone {
		for _, who := range r.people {
			r.markSeenLocked(who)
		}
	}
	ids := slices.Collect(maps.Keys(r.seen.queued))
	clear(r.seen.queued)
	r.mu.Unlock()

	if len(ids) == 0 {
		return
	}
	if err := r.Community.MarkSeen(context.WithoutCancel(r.ctx), ids); err != nil {
		r.Log.Warn("storing when members were last seen", "error", err)
	}
}

// OnlineMembers returns the members who are connected, in no order.
func (r *Room) OnlineMembers() []ssb.ID {
	r.mu.Lock()
	defer r.mu.Unlock()
	var ids []ssb.ID
	for id, who := range r.people {
		if who.role != store.RoleGuest {
			ids = append(ids, id)
		}
	}
	return ids
}
