package room

import (
	"errors"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// tunnelsPerAddress is how many tunnels one peer answers from one address.
const tunnelsPerAddress = 16

// A tunnel joins a stream of the peer that dialled to one of the peer that
// answered. Its bytes pass from reader to writer in muxrpc, and never through here.
type tunnel struct {
	from   *peer
	stream *muxrpc.Stream // the dialler's; ending it ends both
}

type tunnelRequest struct {
	Portal ssb.ID `json:"portal"`
	Target ssb.ID `json:"target"`
	Origin ssb.ID `json:"origin"`
}

func (r *Room) connect(from *peer, req *muxrpc.Request, s *muxrpc.Stream) error {
	var args struct{ Portal, Target *ssb.ID } // whatever it claims as its origin is not even read
	switch err := req.Args(&args); {
	case err != nil:
		return err
	case args.Target == nil:
		return errors.New("a tunnel needs a target")
	case args.Portal != nil && *args.Portal != r.id:
		return errors.New("the portal is not this room")
	case *args.Target == from.id:
		return errors.New("cannot open a tunnel to yourself")
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.Community.Allows(from.role, community.Connect) { // it may have changed since the call was let through
		return errMembersOnly
	}
	to := r.reachableLocked(*args.Target)
	if to == nil {
		return errUnreachable
	}
	if !r.hasSlotLocked(from, to) {
		return r.refuse(errTunnels)
	}
	// A tunnel keeps its slots until its last bytes are sent. Otherwise dialling
	// and hanging up, again and again, could queue any amount for a slow peer.
	t := &tunnel{from, s}
	free := func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		from.dialled, to.answered = without(from.dialled, t), without(to.answered, t)
	}
	err := s.Relay(to.conn, free, "tunnel.connect", tunnelRequest{Portal: r.id, Target: to.id, Origin: from.id})
	if err != nil {
		return errUnreachable
	}
	from.dialled, to.answered = append(from.dialled, t), append(to.answered, t)

	r.countTunnelLocked(+1)
	s.OnEnd(func(err error) {
		r.Metrics.TunnelEnded(reasonOf(err))
		r.mu.Lock()
		defer r.mu.Unlock()
		r.countTunnelLocked(-1)
	})
	return nil
}

// reachableLocked returns the connection on which to dial a key. It prefers one
// that attends, and then the newest: an older one may be dead, and not yet known
// to be.
func (r *Room) reachableLocked(id ssb.ID) *peer {
	who := r.people[id]
	if who == nil || !r.mayAttend(who) {
		return nil
	}
	var best *peer
	for _, p := range who.peers {
		if p.intent != hasLeft && (best == nil || p.intent >= best.intent) {
			best = p
		}
	}
	return best
}

// hasSlotLocked gives guests half of a peer's slots, and one address a few, so that
// nobody can make the peer unreachable for its members.
func (r *Room) hasSlotLocked(from, to *peer) bool {
	limit, ofGuests, ofAddress := r.Limits.Tunnels, 0, 0
	for _, t := range to.answered {
		if t.from.role == store.RoleGuest {
			ofGuests++
		}
		if t.from.class == from.class && t.from.address == from.address {
			ofAddress++
		}
	}
	return len(from.dialled) < limit && len(to.answered) < limit &&
		(from.role != store.RoleGuest || 2*ofGuests < limit) && (from.address == "" || ofAddress < tunnelsPerAddress)
}

func (r *Room) countTunnelLocked(change int) {
	r.tunnels += change
	r.revision.Add(1)
}

func endTunnels(tunnels []*tunnel) {
	for _, t := range tunnels {
		t.stream.CloseWithError(errRevoked)
	}
}
