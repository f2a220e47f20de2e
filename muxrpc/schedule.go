package muxrpc

import (
	"slices"
	"time"

	"roomsrv/internal/flow"
)

// callsPerTurn is how many bytes of calls and answers may go before one turn of a
// relay. They go first, but a steady flow of events must not stop all relays.
const callsPerTurn = 64 << 10

// A schedule decides which of a connection's relays is written next. Each from a
// member gets a turn, and then all from guests get one between them. All of it is
// under Conn.mu.
type schedule struct {
	members, guests group
	memberTurns     int         // since the guests' last
	callsFirst      int         // bytes of Conn.out that go before the next turn
	timer           *time.Timer // starts the writer when a bandwidth limit allows
}

// A group is the lanes from members, or those from guests.
type group struct {
	lanes []*lane     // that have a chunk to write, the next first
	size  int         // bytes in all its lanes
	turn  reservation // for the next chunk; zero if there is none yet
}

// A reservation is a chunk's turn under a bandwidth limit.
type reservation struct {
	bandwidth *flow.Bandwidth
	size      int
	due       time.Time
}

// waiting reports whether any relay has something to write. s may be nil.
func (s *schedule) waiting() bool {
	return s != nil && len(s.members.lanes)+len(s.guests.lanes) > 0
}

// isOverdue reports whether a relay may go before further calls. s may be nil.
func (s *schedule) isOverdue() bool { return s != nil && s.callsFirst == 0 }

// nextLaneLocked returns the lane whose turn it is, or nil if none may write now.
func (c *Conn) nextLaneLocked() *lane {
	s := c.relays
	if !s.waiting() {
		if s != nil {
			s.callsFirst = max(s.callsFirst, callsPerTurn)
		}
		return nil
	}
	members, guests := c.isReadyLocked(&s.members), c.isReadyLocked(&s.guests)
	var next *group
	switch {
	case guests && (!members || s.memberTurns >= len(s.members.lanes)):
		next, s.memberTurns = &s.guests, 0
	case members:
		next = &s.members
		s.memberTurns++
	default:
		c.writeLaterLocked()
		return nil
	}
	if !c.broken { // otherwise the chunk is dropped, and its turn refunded
		next.turn = reservation{}
	}
	s.callsFirst = callsPerTurn
	l := next.lanes[0]
	next.lanes = slices.Delete(next.lanes, 0, 1)
	return l
}

// isReadyLocked reports whether g has a chunk that the bandwidth allows now.
func (c *Conn) isReadyLocked(g *group) bool {
	if len(g.lanes) == 0 {
		return false
	}
	bandwidth := c.account.Bandwidth(g == &c.relays.guests)
	if bandwidth == nil || c.broken {
		return true
	}
	if g.turn.bandwidth == nil {
		k := g.lanes[0].head
		k.sealed = true
		g.turn = reservation{bandwidth, len(k.buf), bandwidth.Reserve(len(k.buf))}
	}
	return !time.Now().Before(g.turn.due)
}

// refund gives back the turns that a closed connection has not used. s may be nil.
func (s *schedule) refund() {
	if s == nil {
		return
	}
	for _, g := range [...]*group{&s.members, &s.guests} {
		if g.turn.bandwidth != nil {
			g.turn.bandwidth.Refund(g.turn.size)
			g.turn = reservation{}
		}
	}
}

// writeLaterLocked has the writer started when the first group is due.
func (c *Conn) writeLaterLocked() {
	s := c.relays
	first := &s.members
	if len(first.lanes) == 0 || len(s.guests.lanes) > 0 && s.guests.turn.due.Before(first.turn.due) {
		first = &s.guests
	}
	if s.timer == nil {
		s.timer = time.AfterFunc(time.Until(first.turn.due), c.startWriter)
	} else {
		s.timer.Reset(time.Until(first.turn.due))
	}
}

func (c *Conn) startWriter() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.startWriterLocked()
}
