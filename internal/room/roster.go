package room

import (
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/ratelimit"
)

const (
	// Changes are gathered for a moment and sent together, so that many arrivals
	// cost each subscriber a few writes rather than one for each person. The moment
	// grows with the work of sending: at 2,000 subscribers it is 220 ms.
	flushDelay         = 20 * time.Millisecond
	flushDelayPerWrite = 100 * time.Microsecond
	// maxLog is how many changes a subscriber may be behind.
	maxLog = 1 << 16
)

// A roster is the list of attendants, and those who subscribe to it. It keeps one
// log of changes, in which each subscription has its own position, so a slow
// subscriber delays no other and needs no queue of its own.
type roster struct {
	// mu may be taken under Room.mu. Nothing is sent under it.
	mu            sync.Mutex
	listed        map[string]struct{}
	state         json.RawMessage // of listed; nil if it must be made anew
	log           []change        // the latest; an entry never changes
	version       int             // how many changes there have been
	subscriptions map[*subscription]struct{}
	listReaders   int  // addresses that had a Rooms 1 subscription at the last flush
	flushing      bool // a flush is due or under way
	dirty         bool // something has changed since the last one began
}

// A change is a key that joined or left.
type change struct {
	id     string // has nothing in it that JSON would escape
	joined bool
}

func newRoster() *roster {
	return &roster{listed: map[string]struct{}{}, subscriptions: map[*subscription]struct{}{}}
}

func (r *roster) size() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.listed)
}

func (r *roster) record(c change) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.joined {
		r.listed[c.id] = struct{}{}
	} else {
		delete(r.listed, c.id)
	}
	r.log, r.state = append(r.log, c), nil
	r.version++
	r.flushSoonLocked()
}

func (r *roster) add(sub *subscription) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscriptions[sub] = struct{}{}
}

func (r *roster) remove(sub *subscription) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.subscriptions, sub)
}

// start sends a new subscription its first list, or leaves that to the next flush.
func (r *roster) start(sub *subscription) {
	_, current := sub.update(r.view())
	if !current {
		r.flushSoon()
	}
}

func (r *roster) flushSoon() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.flushSoonLocked()
}

func (r *roster) flushSoonLocked() {
	r.dirty = true
	if !r.flushing {
		r.flushing = true
		time.AfterFunc(flushDelay+time.Duration(len(r.subscriptions))*flushDelayPerWrite, r.flush)
	}
}

// flush brings up to date every subscriber that can take more, and forgets the
// changes that none of them needs.
func (r *roster) flush() {
	r.mu.Lock()
	r.dirty = false
	subscriptions, v := slices.Collect(maps.Keys(r.subscriptions)), r.viewLocked()
	r.mu.Unlock()

	oldest, allCurrent := v.version, true
	for _, sub := range subscriptions {
		version, current := sub.update(v)
		oldest, allCurrent = min(oldest, version), allCurrent && current
	}
	listReaders := countListReaders(subscriptions)

	r.mu.Lock()
	defer r.mu.Unlock()
	keep := r.version - max(oldest, v.version-maxLog)
	if keep < len(r.log) {
		r.log = slices.Clone(r.log[len(r.log)-keep:])
	}
	r.listReaders, r.flushing = listReaders, false
	if r.dirty || !allCurrent {
		r.flushSoonLocked()
	}
}

// countListReaders counts each address once, so that one with many subscriptions
// does not slow the lists of the others.
func countListReaders(subscriptions []*subscription) int {
	addresses, unlimited := map[ratelimit.Key]bool{}, 0
	for _, sub := range subscriptions {
		switch {
		case !sub.rooms1 || !sub.allowed.Load():
		case sub.peer.address == "":
			unlimited++
		default:
			addresses[sub.peer.address] = true
		}
	}
	return len(addresses) + unlimited
}

const statePrefix = `{"type":"state","ids":`

// currentState returns the state event, and the version that it shows. It is put
// together by hand because every arrival needs a new one.
func (r *roster) currentState() (json.RawMessage, int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.state == nil {
		const perID = len(`"@.ed25519",`) + 44
		state := append(make([]byte, 0, len(statePrefix)+3+perID*len(r.listed)), statePrefix+"["...)
		separator := `"`
		for id := range r.listed {
			state = append(state, separator...)
			state = append(state, id...)
			state = append(state, '"')
			separator = `,"`
		}
		state = append(state, "]}"...)
		r.state = state
	}
	return r.state, r.version
}

// A view is the roster's log at one moment. It is for one goroutine.
type view struct {
	roster      *roster
	log         []change
	version     int
	listReaders int
	differences map[int]difference // by the version that they start from
}

// A difference leads from one version of the list to a later one.
type difference struct {
	events []json.RawMessage
	bytes  int
}

func (r *roster) view() *view {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.viewLocked()
}

func (r *roster) viewLocked() *view {
	return &view{r, r.log, r.version, r.listReaders, map[int]difference{}}
}

// reaches reports whether the log goes back to a version.
func (v *view) reaches(version int) bool { return v.version-version <= len(v.log) }

// since returns what has changed after a version that the log reaches. A key that
// has left and come back, or the reverse, is not in it.
func (v *view) since(version int) difference {
	d, known := v.differences[version]
	if known {
		return d
	}
	changes := v.log[len(v.log)-(v.version-version):]
	remaining := map[string]int{}
	for _, c := range changes {
		remaining[c.id]++
	}
	for _, c := range changes {
		if remaining[c.id]%2 == 1 { // a key's changes alternate, so its first is also its last
			event := c.event()
			d.events, d.bytes = append(d.events, event), d.bytes+len(event)
		}
		delete(remaining, c.id)
	}
	v.differences[version] = d
	return d
}

func (c change) event() json.RawMessage {
	if c.joined {
		return json.RawMessage(`{"type":"joined","id":"` + c.id + `"}`)
	}
	return json.RawMessage(`{"type":"left","id":"` + c.id + `"}`)
}
