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
	s.conn.mu.Lock()
	joined := s.partner != nil
	s.conn.mu.Unlock()
	if joined || s.typ != typeDuplex {
		return errors.New("only a duplex can be relayed, and only once")
	}
	body, err := encodeCall(typeDuplex, method, args)
	if err != nil {
		return err
	}
	var halves atomic.Int32
	drained := func() {
		if halves.Add(1) == 2 && done != nil {
			done()
		}
	}
	far := &Stream{conn: to, typ: typeDuplex, partner: s, drained: drained}
	to.mu.Lock()
	err = to.startCallLocked(far, body)
	to.mu.Unlock()
	if err != nil {
		return passOn(err)
	}

	s.conn.mu.Lock()
	if s.partner, s.drained, err = far, drained, s.err; err != nil {
		s.conn.afterWriteLocked(drained)
	}
	s.conn.mu.Unlock()
	if err != nil {
		far.end(passOn(err), passOn(err))
	}
	return nil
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
	stalled := false
	if !s.mayRelayLocked() {
		to.startWriterLocked()
		c.paused.Store(true)
		for !stalled && !s.mayRelayLocked() {
			stalled = !to.sleepLocked(to.progress.Add(to.limits.Stall))
		}
		c.heard.Store(true)
		c.paused.Store(false)
	}
	if !stalled && s.err == nil {
		to.pushFrameLocked(header{flagStream | flagBinary, uint32(len(piece)), s.number}, piece, true)
		to.meter.relayed.Add(int64(len(piece)))
		s.lastByte = to.out.pushed
		s.backlog += headerSize + len(piece)
	}
	to.mu.Unlock()

	if stalled {
		s.CloseWithError(ErrStalled)
	}
}

// mayRelayLocked reports whether a piece for s need not wait.
func (s *Stream) mayRelayLocked() bool {
	c := s.conn
	if c.out.written >= s.lastByte {
		s.backlog = 0
	}
	switch {
	case s.err != nil || c.out.relayed == 0:
		return true
	case c.meter.spent():
		return false
	default:
		return c.out.relayed < c.limits.RelayQueue || s.backlog < quietShare
	}
}

// uncork has the frames written that relay has queued. The reader calls it
// before anything that may wait.
func (c *Conn) uncork() {
	if to := c.corked; to != nil {
		c.corked = nil
		to.mu.Lock()
		to.startWriterLocked()
		to.mu.Unlock()
	}
}
