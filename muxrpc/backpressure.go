package muxrpc

import (
	"time"

	"roomsrv/internal/flow"
)

// When a relay's receiver falls behind, there are three choices: to stop reading
// the sender, which stops all its other streams too; to hold the bytes; and to end
// the relay. The two peers' accounts decide which, by a [flow.WaitRule]. Between
// equals all three are used:
//
//  1. The sender waits for up to fullGrace, which smooths out a burst.
//  2. The lane holds its bytes, as far as the account allows.
//  3. The sender waits on credit. Bytes earn credit when they are written to the
//     receiver, and until the first such wait also when they are queued.
//  4. When the credit is used up, the relay ends.
const (
	// fullGrace is renewed whenever the receiver has caught up.
	fullGrace = 50 * time.Millisecond
	// goodRate is the bytes that earn a second of credit, and so the speed at which a
	// receiver is never cut off.
	goodRate = 32 << 10
)

// fitsLocked reports whether a frame of n bytes can be queued without waiting or
// holding.
func (l *lane) fitsLocked(n int) bool {
	c := l.stream.conn
	switch {
	case l.stream.err != nil || l.group.size == 0:
		return true
	case c.meter.spent() || !l.tailTakes(n) && l.payer().IsFull():
		return false
	default:
		return l.group.size < c.limits.RelayQueue || l.size < quietShare
	}
}

// earnLocked adds the credit for n bytes. It can be saved up to half of Limits.Stall.
func (l *lane) earnLocked(n int) {
	l.credit = min(l.credit+time.Duration(n)*time.Second/goodRate, l.stream.conn.limits.Stall/2)
}

// makeRoomLocked returns when a frame of n bytes that does not fit may be queued, or
// else returns why the relay must end. It runs on the sender's reader.
func (l *lane) makeRoomLocked(sender *Conn, n int) error {
	c := l.stream.conn
	rule := sender.account.WaitRuleFor(c.account)
	if rule == flow.WaitNever {
		if l.holdLocked(n, true) {
			return nil
		}
		return ErrQueueFull
	}

	c.startWriterLocked()
	sender.paused.Store(true)
	defer sender.resume()
	for !l.fitsLocked(n) {
		var waited bool
		switch {
		case rule == flow.WaitAlways:
			waited = c.sleepLocked(c.stallDeadlineLocked())
		case l.grace > 0:
			waited = c.spendLocked(&l.grace)
		case l.holdLocked(n, false):
			return nil
		case !c.writing: // a bandwidth limit is the cause, and not the receiver
			waited = c.sleepLocked(c.stallDeadlineLocked())
		default:
			l.hasWaited = true
			waited = l.credit > 0 && c.spendLocked(&l.credit)
		}
		if !waited {
			return ErrStalled
		}
	}
	return nil
}

// stallDeadlineLocked returns when the peer will have taken nothing for too long.
func (c *Conn) stallDeadlineLocked() time.Time {
	if !c.writing {
		return time.Now().Add(c.limits.Stall)
	}
	return c.progress.Add(c.limits.Stall)
}

// spendLocked waits for one change, and takes the time out of budget. It reports
// false if the peer has stalled.
func (c *Conn) spendLocked(budget *time.Duration) bool {
	began := time.Now()
	untilStall := c.stallDeadlineLocked().Sub(began)
	c.sleepLocked(began.Add(min(*budget, untilStall)))
	*budget -= time.Since(began)
	return untilStall > 0
}

// holdLocked makes space for a frame of n bytes beyond the queue's limit, if the
// account allows it.
func (l *lane) holdLocked(n int, evictable bool) bool {
	c := l.stream.conn
	switch {
	case l.size+n > c.account.MaxHold():
		return false
	case l.tailTakes(n) || !c.acceptsLocked():
		return true
	case l.hold == nil:
		var evict func()
		if evictable {
			evict = func() { l.abort(ErrQueueFull) }
		}
		l.hold = l.payer().NewHold(evict)
		l.stallTimer = time.AfterFunc(time.Until(c.stallDeadlineLocked()), l.checkStall)
	}
	size := c.chunkSizeLocked(n, true)
	charge, ok := l.hold.Grow(size)
	if ok {
		l.addChunk(size, charge)
	}
	return ok
}

// endHoldLocked forgets the hold. A chunk that is being written stays charged to it.
func (l *lane) endHoldLocked() {
	if l.hold != nil {
		l.stallTimer.Stop()
		l.hold = nil
	}
}

// checkStall applies Limits.Stall to a lane for which no sender is waiting.
func (l *lane) checkStall() {
	c := l.stream.conn
	c.mu.Lock()
	left := time.Until(c.stallDeadlineLocked())
	holding := l.hold != nil
	if holding && left > 0 {
		l.stallTimer.Reset(left)
	}
	c.mu.Unlock()
	if holding && left <= 0 {
		l.abort(ErrStalled)
	}
}

// resume ends a pause of the reader, during which the peer could not be heard.
func (c *Conn) resume() {
	c.heard.Store(true)
	c.paused.Store(false)
}
