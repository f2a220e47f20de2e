package room

import (
	"errors"
	"slices"

	"roomsrv/muxrpc"
)

const maxSubscriptions = 8 // on one connection

// An intent is what a connection has asked for. The room prefers a higher one when
// it dials a key.
type intent uint8

const (
	hasLeft   intent = iota // not listed, and not dialled
	undecided               // not listed, but can be dialled
	attending               // has subscribed or announced
)

func (r *Room) attendants(p *peer, _ *muxrpc.Request, s *muxrpc.Stream) error {
	return r.subscribe(p, &subscription{stream: s})
}

// endpoints is the subscription of Rooms 1. Its apps throw an exception if the
// stream ends with an error, so a refusal is an empty list. For the same reason
// it is not counted among the calls of a minute.
func (r *Room) endpoints(req *muxrpc.Request, s *muxrpc.Stream) error {
	r.mu.Lock()
	p := r.peers[req.Conn]
	r.mu.Unlock()
	if p == nil || r.subscribe(p, &subscription{stream: s, rooms1: true}) != nil {
		_ = s.TrySend(emptyList) // a peer that is far behind can do without
		return s.Close()
	}
	return nil
}

// subscribe lists p, sends it the list and starts the events.
func (r *Room) subscribe(p *peer, sub *subscription) error {
	r.mu.Lock()
	err := r.subscribeLocked(p, sub)
	r.mu.Unlock()
	if err != nil {
		return err
	}
	sub.stream.OnEnd(func(err error) {
		if errors.Is(err, errFellBehind) {
			r.report(err)
		}
		r.roster.remove(sub)
		r.mu.Lock()
		defer r.mu.Unlock()
		p.subscriptions = without(p.subscriptions, sub)
	})
	r.roster.start(sub)
	return nil
}

func (r *Room) subscribeLocked(p *peer, sub *subscription) error {
	err := r.attendLocked(p)
	if err != nil && !sub.rooms1 {
		return err
	}
	if len(p.subscriptions) >= maxSubscriptions {
		return r.refuse(errSubscriptions)
	}
	sub.peer, sub.budget = p, p.class.presence
	sub.allowed.Store(err == nil)
	p.subscriptions = append(p.subscriptions, sub)
	r.roster.add(sub)
	return nil
}

// attendLocked lists p if it may attend. If not, it is listed as soon as it may:
// an app asks only once, and may claim an invite while it is connected.
func (r *Room) attendLocked(p *peer) error {
	p.intent = attending
	if !r.mayAttend(p.person) {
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
	p.intent = hasLeft
	r.relistLocked(p.person)
	return true, nil
}

// relistLocked is the one place where a person joins or leaves.
func (r *Room) relistLocked(who *person) {
	listed := r.mayAttend(who) && slices.ContainsFunc(who.peers, func(p *peer) bool { return p.intent == attending })
	if listed != who.listed {
		who.listed = listed
		r.roster.record(change{who.text, listed})
		r.revision.Add(1)
	}
}

// allowSubscriptionsLocked follows a change in whether p may see who attends.
func (r *Room) allowSubscriptionsLocked(p *peer, allowed bool) {
	for _, sub := range p.subscriptions {
		switch {
		case sub.allowed.Swap(allowed) == allowed:
		case sub.rooms1:
			r.roster.flushSoon()
		default:
			sub.stream.CloseWithError(errMembersOnly)
		}
	}
}

// endRooms1Locked ends p's Rooms 1 subscriptions cleanly. A JavaScript app would
// turn the end of the connection into an error on each.
func (p *peer) endRooms1Locked() {
	for _, sub := range p.subscriptions {
		if sub.rooms1 {
			sub.stream.Close()
		}
	}
}
