package muxrpc

import (
	"slices"
	"time"

	"roomsrv/internal/flow"
)

// A lane is the queue of one relay towards one peer. All of it is under the mu of
// that peer's connection.
type lane struct {
	queue
	stream  *Stream
	sender  *flow.Account // of the peer at the other end; may be nil
	group   *group        // that counts its bytes
	drained func()        // for when its end has been written
	hasTurn bool          // a chunk of it is being written

	// See backpressure.go.
	grace, credit time.Duration
	hasWaited     bool        // on credit
	hold          *flow.Hold  // nil unless it has needed one since it was last empty
	stallTimer    *time.Timer // runs while there is a hold
}

// addLaneLocked gives s a lane for what sender relays to it.
func (s *Stream) addLaneLocked(sender *flow.Account) {
	c := s.conn
	if c.relays == nil {
		c.relays = new(schedule)
	}
	// Nothing in the lane may overtake the call that opens it.
	c.relays.callsFirst = max(c.relays.callsFirst, c.out.size, callsPerTurn)
	s.lane = &lane{stream: s, sender: sender, grace: fullGrace, credit: time.Second}
	s.lane.regroupLocked()
}

// regroupLocked follows a change of the sender's role. The lane must be empty.
func (l *lane) regroupLocked() {
	relays := l.stream.conn.relays
	l.group = &relays.members
	if l.sender.IsGuest() {
		l.group = &relays.guests
	}
}

func (l *lane) payer() *flow.Account { return l.stream.conn.account.PayerFor(l.sender) }

// pushLocked queues a frame, whether or not there is room. It starts no writer.
func (l *lane) pushLocked(flags byte, body []byte) {
	c := l.stream.conn
	if !c.acceptsLocked() {
		return
	}
	isEmpty := l.head == nil || len(l.head.buf) == 0 // a hold adds its chunk first
	if isEmpty && !l.hasTurn {
		l.group.lanes = append(l.group.lanes, l)
	}
	c.pushLocked(&l.queue, l.payer(), header{flags, uint32(len(body)), l.stream.number}, body)
	l.group.size += headerSize + len(body)
}

// writeTurnLocked writes one chunk of the lane that nextLaneLocked returned. The lane
// gets in line again only after the write, behind those that were refilled meanwhile.
func (l *lane) writeTurnLocked() {
	c, k := l.stream.conn, l.pop()
	l.hasTurn = true
	c.writeLocked(k.buf)
	l.hasTurn = false
	if l.head != nil {
		l.group.lanes = append(l.group.lanes, l)
	}
	if c.account != nil && !c.broken {
		c.account.Received.Add(int64(len(k.buf)))
	}
	l.earnLocked(len(k.buf))
	l.releaseLocked(k)
	l.settleLocked()
}

func (l *lane) releaseLocked(k *chunk) {
	l.group.size -= len(k.buf)
	l.stream.conn.releaseLocked(&l.queue, k)
}

// settleLocked does what is due once the lane is empty.
func (l *lane) settleLocked() {
	if l.size > 0 {
		return
	}
	l.endHoldLocked()
	l.grace = fullGrace
	l.regroupLocked()
	if l.stream.err != nil && l.drained != nil {
		go l.drained()
		l.drained = nil
	}
}

// abort ends the relay with err. If the lane has a hold, it drops what is queued,
// even after a clean end, and the receiver gets err instead.
func (l *lane) abort(err error) {
	s, c := l.stream, l.stream.conn
	c.mu.Lock()
	drop := l.hold != nil && l.head != nil
	if drop {
		l.group.lanes = slices.DeleteFunc(l.group.lanes, func(other *lane) bool { return other == l })
		for l.head != nil {
			l.releaseLocked(l.pop())
		}
		l.endHoldLocked()
	}
	if drop && s.err != nil {
		s.sendLocked(flagEnd|flagJSON, encodeEnd(err)) // since the stream's own end was dropped
		l.settleLocked()
	}
	partner := s.endLocked(err, err)
	c.changed.Broadcast()
	c.mu.Unlock()

	if drop {
		c.report(err)
	}
	if partner != nil {
		partner.end(err, err)
	}
}
