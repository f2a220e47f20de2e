package muxrpc

import (
	"slices"
	"time"

	"golang.org/x/time/rate"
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
	lanes []*lane   // that have a chunk to write, the next first
	size  int       // bytes in all its lanes
	due   time.Time // when the next chunk is within the bandwidth; zero if not yet charged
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
	next.due, s.callsFirst = time.Time{}, callsPerTurn
	l := next.lanes[0]
	next.lanes = slices.Delete(next.lanes, 0, 1)
	return l
}

// isReadyLocked reports whether g has a chunk that the bandwidth allows now.
func (c *Conn) isReadyLocked(g *group) bool {
	if len(g.lanes) == 0 {
		return false
	}
	limiter := c.account.Bandwidth(g == &c.relays.guests)
	if limiter == nil || c.broken {
		return true
	}
	now := time.Now()
	if g.due.IsZero() {
		g.due = g.lanes[0].head.reserve(limiter, now)
	}
	return !now.Before(g.due)
}

// reserve returns when k may be written.
func (k *chunk) reserve(limiter *rate.Limiter, now time.Time) time.Time {
	k.sealed = true
	return now.Add(limiter.ReserveN(now, min(len(k.buf), limiter.Burst())).DelayFrom(now))
}

// writeLaterLocked has the writer started when the first group is due.
func (c *Conn) writeLaterLocked() {
	s := c.relays
	first := &s.members
	if len(first.lanes) == 0 || len(s.guests.lanes) > 0 && s.guests.due.Before(first.due) {
		first = &s.guests
	}
	if s.timer == nil {
		s.timer = time.AfterFunc(time.Until(first.due), c.startWriter)
	} else {
		s.timer.Reset(time.Until(first.due))
	}
}

func (c *Conn) startWriter() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.startWriterLocked()
}
