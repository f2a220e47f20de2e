package room

import (
	"encoding/json"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/internal/ratelimit"
	"roomsrv/muxrpc"
)

const (
	// Rooms 1 has no events, only whole lists, and their cost grows with the square
	// of the attendants. They are spaced out so as to stay under listBytesPerSecond.
	listInterval       = 250 * time.Millisecond
	listBytesPerSecond = 8 << 20
	// The subscribers of one address get presenceBytes in each presencePeriod.
	// Otherwise it could multiply its own announcements by its own subscriptions.
	presenceBytes  = 4 << 20
	presencePeriod = 8 * time.Second
	// A subscriber gets nothing new while more than maxBacklog waits for it, so that
	// its answers do not queue behind events that are already out of date.
	maxBacklog = 16 << 10
)

var emptyList = json.RawMessage("[]")

// A subscription is an open room.attendants or tunnel.endpoints.
type subscription struct {
	// Fixed once the roster has it.
	stream *muxrpc.Stream
	rooms1 bool // it takes whole lists
	peer   *peer
	budget *ratelimit.Limiter

	allowed atomic.Bool // to see who attends; only Rooms 1 stays open without

	mu      sync.Mutex
	shown   shown
	version int               // of the list that it has, once unsent is sent
	unsent  []json.RawMessage // for which its connection had no room
	due     time.Time         // before which it gets nothing new
}

// shown is what a subscriber was last given.
type shown uint8

const (
	shownNothing shown = iota
	shownEmptyList
	shownAttendants
)

// update sends the subscriber what it lacks, as far as its pace allows, and never
// waits. It returns the oldest version that the subscriber still needs the log
// for, and whether it is up to date.
func (sub *subscription) update(v *view) (version int, current bool) {
	sub.mu.Lock()
	defer sub.mu.Unlock()
	allowed := sub.allowed.Load()
	if !allowed && sub.shown != shownEmptyList && sub.rooms1 {
		sub.shown, sub.unsent = shownEmptyList, []json.RawMessage{emptyList}
	}
	current = sub.sendLocked()
	if current && allowed && (sub.shown != shownAttendants || sub.version < v.version) {
		current = sub.prepareLocked(v) && sub.sendLocked()
	}
	if sub.shown != shownAttendants {
		return v.version, current
	}
	return sub.version, current
}

// sendLocked reports whether the connection had room for all that was unsent. A
// stream that has ended is about to be removed, and needs nothing more.
func (sub *subscription) sendLocked() bool {
	for ; len(sub.unsent) > 0; sub.unsent = sub.unsent[1:] {
		err := sub.stream.TrySend(sub.unsent[0])
		if errors.Is(err, muxrpc.ErrQueueFull) {
			return false
		}
	}
	sub.unsent = nil
	return true
}

// prepareLocked fills unsent, and reports false if it is too early for that.
func (sub *subscription) prepareLocked(v *view) bool {
	now := time.Now()
	if now.Before(sub.due) || sub.peer.account.Backlog.Load() > maxBacklog || sub.budget.Spent(sub.peer.address) {
		return false
	}
	hasList := sub.shown == shownAttendants
	var d difference
	switch {
	case hasList && v.reaches(sub.version) && (!sub.rooms1 || len(v.since(sub.version).events) == 0):
		d, sub.version = v.since(sub.version), v.version
	case hasList && !sub.rooms1: // some apps stop listening at a second state
		sub.stream.CloseWithError(errFellBehind)
	default:
		var list json.RawMessage
		list, sub.version = v.roster.currentState()
		if sub.rooms1 {
			list = list[len(statePrefix) : len(list)-1]
			sub.due = now.Add(max(listInterval, time.Duration(len(list)*v.listReaders)*time.Second/listBytesPerSecond))
		}
		d = difference{[]json.RawMessage{list}, len(list)}
	}
	sub.budget.Charge(sub.peer.address, d.bytes)
	sub.shown, sub.unsent = shownAttendants, d.events
	return true
}
