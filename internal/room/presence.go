package room

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"roomsrv/muxrpc"
)

const (
	maxSubscriptions = 8 // on one connection

	// Changes are gathered for a moment and sent together, so that a crowd's
	// arrival costs each subscriber a few writes rather than one for each person.
	// The moment grows with the work of sending: at 2,000 subscribers it is 220 ms.
	flushDelay         = 20 * time.Millisecond
	flushDelayPerWrite = 100 * time.Microsecond
	// Rooms 1 has no events, only whole lists, and their cost grows with the square
	// of the crowd. They are spaced out so as to stay under listBytesPerSecond.
	listInterval       = 250 * time.Millisecond
	listBytesPerSecond = 8 << 20
)

// presence is who attends, and who is told. All of it is under Room.mu.
type presence struct {
	subscriptions map[*subscription]struct{}
	attendants    int
	events        []json.RawMessage // since the last flush
	list          json.RawMessage   // of all attendants; nil if it must be made anew
	flush         *time.Timer       // nil unless one is due
	nextList      time.Time         // before which no Rooms 1 list is sent
}

type subscription struct {
	stream *muxrpc.Stream
	rooms1 bool // it takes whole lists
	seen   int  // how many of the pending events its last list had in it
	// behind means that it needs a whole list: it is new, or it takes nothing else,
	// or it did not keep up. So nothing piles up for a slow subscriber.
	behind bool
}

func (r *Room) attendants(p *peer, _ *muxrpc.Request, s *muxrpc.Stream) error {
	return r.subscribe(p, &subscription{stream: s})
}

func (r *Room) endpoints(p *peer, _ *muxrpc.Request, s *muxrpc.Stream) error {
	return r.subscribe(p, &subscription{stream: s, rooms1: true})
}

// subscribe lists p, sends the list and starts the events, in one step.
func (r *Room) subscribe(p *peer, sub *subscription) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.attendLocked(p); err != nil {
		return err
	}
	if len(p.subscriptions) >= maxSubscriptions {
		return r.refuse(errSubscriptions)
	}
	p.subscriptions = append(p.subscriptions, sub)
	r.presence.subscriptions[sub] = struct{}{}
	sub.stream.OnEnd(func(error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		p.subscriptions = without(p.subscriptions, sub)
		delete(r.presence.subscriptions, sub)
	})
	if r.sendListLocked(sub); sub.behind {
		r.flushSoonLocked()
	}
	return nil
}

// attendLocked lists p if it may attend. If not, it is listed as soon as it may:
// an app asks only once, and may claim an invite while it is connected.
func (r *Room) attendLocked(p *peer) error {
	if p.attending = true; !r.mayAttend(p.person) {
		return errMembersOnly
	}
	r.relistLocked(p.person)
	return nil
}

func (r *Room) announce(p *peer, _ *muxrpc.Request) (any, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return true, r.attendLocked(p)
}

func (r *Room) leave(p *peer, _ *muxrpc.Request) (any, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p.attending = false
	r.relistLocked(p.person)
	return true, nil
}

// relistLocked is the one place where a person joins or leaves.
func (r *Room) relistLocked(who *person) {
	listed := r.mayAttend(who) && slices.ContainsFunc(who.peers, func(p *peer) bool { return p.attending })
	if listed == who.listed {
		return
	}
	kind, change := "left", -1
	if who.listed = listed; listed {
		kind, change = "joined", +1
	}
	r.presence.attendants += change
	r.presence.events = append(r.presence.events, json.RawMessage(`{"type":"`+kind+`","id":"`+who.text+`"}`))
	r.presence.list = nil
	r.revision.Add(1)
	r.flushSoonLocked()
}

func (r *Room) flushSoonLocked() {
	if r.presence.flush == nil && !r.closed {
		r.presence.flush = time.AfterFunc(flushDelay+time.Duration(len(r.presence.subscriptions))*flushDelayPerWrite, r.flush)
	}
}

func (r *Room) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	pr, now := &r.presence, time.Now()
	listsDue, listBytes, again := !now.Before(pr.nextList), 0, false
	for sub := range pr.subscriptions {
		sub.catchUp(pr.events[sub.seen:])
		if sub.behind && (listsDue || !sub.rooms1) {
			listBytes += r.sendListLocked(sub)
		}
		sub.seen, again = 0, again || sub.behind
	}
	if listBytes > 0 {
		pr.nextList = now.Add(max(listInterval, time.Duration(listBytes)*time.Second/listBytesPerSecond))
	}
	if pr.events, pr.flush = nil, nil; again {
		r.flushSoonLocked()
	}
}

func (sub *subscription) catchUp(events []json.RawMessage) {
	for _, event := range events {
		if sub.behind = sub.behind || sub.rooms1 || !sub.offer(event); sub.behind {
			return
		}
	}
}

// offer reports whether the subscriber had room for m. One whose stream has ended
// is about to be removed, and needs nothing more.
func (sub *subscription) offer(m json.RawMessage) bool {
	return !errors.Is(sub.stream.TrySend(m), muxrpc.ErrQueueFull)
}

const statePrefix = `{"type":"state","ids":`

// sendListLocked offers the list of all attendants, and returns the bytes sent.
func (r *Room) sendListLocked(sub *subscription) int {
	m := r.stateLocked()
	if sub.rooms1 {
		m = m[len(statePrefix) : len(m)-1]
	}
	if sub.seen, sub.behind = len(r.presence.events), !sub.offer(m); sub.behind {
		return 0
	}
	return len(m)
}

// stateLocked returns the state event. It is put together by hand because every
// arrival needs a new one; an ID has nothing in it to escape.
func (r *Room) stateLocked() json.RawMessage {
	if r.presence.list == nil {
		const perID = len(`"@.ed25519",`) + 44
		list := append(make([]byte, 0, len(statePrefix)+3+perID*r.presence.attendants), statePrefix+"["...)
		for _, who := range r.people {
			if who.listed {
				if list[len(list)-1] != '[' {
					list = append(list, ',')
				}
				list = append(append(append(list, '"'), who.text...), '"')
			}
		}
		list = append(list, "]}"...)
		r.presence.list = list
	}
	return r.presence.list
}
