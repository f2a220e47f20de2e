package muxrpc

import (
	"errors"
	"sync/atomic"
)

// maxPiece is the largest frame that a relay sends. Larger ones are cut up, so
// that none is ever held whole.
const maxPiece = 16 << 10

// errPartnerGone is all that one end of a relay learns when the other's
// connection ends, since the cause may name an address.
var errPartnerGone = errors.New("the other peer is no longer connected")

func passOn(cause error) error {
	if errors.Is(cause, ErrClosed) {
		return errPartnerGone
	}
	return cause
}

// Relay opens a duplex call on another connection and joins s to it. Call it
// once, from the [StreamFunc] of the [Duplex] method that was given s.
//
// From then on bytes pass both ways, in order and without allocation, and an end
// or error on one side ends the other. They pass as binary, whatever they came
// as, so that one peer cannot feed the other's JSON decoder; empty frames are
// dropped. A receiver that falls behind pauses the sender's connection, and one
// that takes nothing for [Limits.Stall] ends the relay with [ErrStalled].
//
// Unless Relay fails or done is nil, done is called in a goroutine of its own when
// the relay has ended and neither connection holds any more of it. Each relay may
// queue a little beyond [Limits.RelayQueue], so bound how many are not yet done.
func (s *Stream) Relay(to *Conn, done func(), method string, args ...any) error {
	body, err := encodeCall(typeDuplex, method, args)
	if err != nil {
		return err
	}
	s.conn.mu.Lock()
	allowed := s.partner == nil && s.typ == typeDuplex
	if allowed {
		s.addLaneLocked(to.account) // before the other peer can send anything
	}
	s.conn.mu.Unlock()
	if !allowed {
		return errors.New("only a duplex can be relayed, and only once")
	}

	var halves atomic.Int32
	drained := func() {
		if halves.Add(1) == 2 && done != nil {
			done()
		}
	}
	far, err := to.openRelay(s, body, drained)

	s.conn.mu.Lock()
	if err != nil {
		s.lane = nil
		s.conn.mu.Unlock()
		return passOn(err)
	}
	s.partner, s.lane.drained = far, drained
	s.lane.settleLocked()
	ended := s.err
	s.conn.mu.Unlock()
	if ended != nil {
		far.end(passOn(ended), passOn(ended))
	}
	return nil
}

// openRelay makes the call that is the other half of partner.
func (c *Conn) openRelay(partner *Stream, call []byte, drained func()) (*Stream, error) {
	s := &Stream{conn: c, typ: typeDuplex, partner: partner}
	c.mu.Lock()
	defer c.mu.Unlock()
	before := c.out.size
	if err := c.startCallLocked(s, call); err != nil {
		return nil, err
	}
	if n := c.out.size - before; n > 0 {
		c.opening += n
		c.out.tail.opening += n
		c.publishBacklogLocked()
	}
	s.addLaneLocked(partner.conn.account)
	s.lane.drained = drained
	return s, nil
}

// relay queues piece for s, on another connection. It runs on c's reader, which
// starts the other's writer only when it has nothing more at hand: that packs
// many frames into one write.
func (c *Conn) relay(s *Stream, piece []byte) {
	to := s.conn
	if c.corked != to {
		c.uncork()
		c.corked = to
	}

	to.mu.Lock()
	l, n := s.lane, headerSize+len(piece)
	var err error
	if !l.fitsLocked(n) {
		err = l.makeRoomLocked(c, n)
	}
	if err == nil && s.err == nil {
		l.pushLocked(flagStream|flagBinary, piece)
		if !l.hasWaited {
			l.earnLocked(len(piece))
		}
		to.meter.relayed.Add(int64(len(piece)))
	}
	to.mu.Unlock()

	if err != nil {
		l.abort(err)
	}
}

// uncork has the frames written that relay has queued. The reader calls it
// before anything that may wait.
func (c *Conn) uncork() {
	if to := c.corked; to != nil {
		c.corked = nil
		to.startWriter()
	}
}
