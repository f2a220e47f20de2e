package muxrpc

import "time"

// hasRoomLocked reports whether a call, an answer or a stream item may be queued.
// The calls that open relays are other peers' doing, and take none of that room.
func (c *Conn) hasRoomLocked() bool {
	size := c.out.size - c.opening
	return size == 0 || size < c.limits.Queue && !c.meter.spent() && !c.account.IsFull()
}

// sendLocked queues a frame, whether or not there is room, and has it written.
func (c *Conn) sendLocked(flags byte, number int32, body []byte) {
	if c.acceptsLocked() {
		c.pushLocked(&c.out, c.account, header{flags, uint32(len(body)), number}, body)
		c.publishBacklogLocked()
		c.startWriterLocked()
	}
}

func (c *Conn) publishBacklogLocked() {
	if c.account != nil {
		c.account.Backlog.Store(int64(c.out.size - c.opening))
	}
}

func (c *Conn) startWriterLocked() {
	if !c.writing && (c.out.head != nil || c.relays.waiting() || c.reason != nil) {
		c.writing, c.progress = true, time.Now()
		go c.write()
	}
}

// writeQueue is the writer. It returns when nothing more can be written.
func (c *Conn) writeQueue() {
	c.mu.Lock()
	c.drainLocked()
	closing := c.reason != nil
	if closing {
		c.writeLocked(goodbye[:])
		c.broken = true
		c.drainLocked() // drops what a bandwidth limit held back
		c.relays.refund()
	}
	c.writing = false
	c.changed.Broadcast()
	c.mu.Unlock()
	if closing {
		c.closeTransport()
	}
}

var goodbye = header{}.bytes()

// drainLocked writes calls and answers first, and then relays.
func (c *Conn) drainLocked() {
	for {
		var next *lane
		if c.out.head == nil || c.relays.isOverdue() {
			next = c.nextLaneLocked()
		}
		switch {
		case next != nil:
			next.writeTurnLocked()
		case c.out.head != nil:
			c.writeCallsLocked()
		default:
			return
		}
		c.changed.Broadcast()
	}
}

func (c *Conn) writeCallsLocked() {
	k := c.out.pop()
	c.writeLocked(k.buf)
	if c.relays != nil {
		c.relays.callsFirst = max(0, c.relays.callsFirst-len(k.buf))
	}
	c.opening -= k.opening
	c.releaseLocked(&c.out, k)
	c.publishBacklogLocked()
}

// slowWrite marks a write that had to wait for the peer. Its end is a sign of life,
// and may be the only one: the watchdog's call can be far back in the queue.
const slowWrite = 100 * time.Millisecond

// writeLocked releases the lock for each write. It leaves a failure for the reader
// to find, after that has passed on all that the peer sent before it went.
func (c *Conn) writeLocked(p []byte) {
	for len(p) > 0 && !c.broken {
		began := time.Now()
		n := c.speed.step(began, len(p))
		c.mu.Unlock()
		_, err := c.transport.Write(p[:n])
		p = p[n:]
		c.mu.Lock()
		c.broken, c.progress = err != nil, time.Now()
		if err == nil && c.progress.Sub(began) >= slowWrite {
			c.heard.Store(true)
		}
	}
}

// fastBytes is what a peer must take within a second to count as fast. It is more
// than the buffers of a slow link take at once.
const fastBytes = 256 << 10

// speed tells a fast peer from a slow one. A peer's progress shows only when a
// write returns, so a slow one is written to in steps. A fast one gets large
// chunks, which cost fewer system calls.
type speed struct {
	second time.Time // when it began to count taken
	taken  int32     // bytes, up to fastBytes
	fast   bool      // in this second, or the one before
}

// step returns how many of n bytes to write at once.
func (s *speed) step(now time.Time, n int) int {
	if age := now.Sub(s.second); age >= time.Second {
		s.fast = s.taken >= fastBytes && age < 2*time.Second
		s.second, s.taken = now, 0
	}
	if s.taken >= fastBytes {
		s.fast = true
		return min(n, largeChunk)
	}
	n = min(n, mediumChunk)
	s.taken += int32(n)
	return n
}
