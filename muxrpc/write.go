package muxrpc

import (
	"slices"
	"time"
)

// hasRoomLocked reports whether a call, an answer or a stream item may be queued.
func (c *Conn) hasRoomLocked() bool {
	size := c.out.size() - c.out.relayed
	return size == 0 || size < c.limits.Queue && !c.meter.spent()
}

// sendLocked queues a frame, whether or not there is room, and has it written.
func (c *Conn) sendLocked(flags byte, number int32, body []byte) {
	c.pushFrameLocked(header{flags, uint32(len(body)), number}, body, false)
	c.startWriterLocked()
}

func (c *Conn) pushFrameLocked(h header, body []byte, relayed bool) {
	if c.reason != nil || c.broken {
		return
	}
	encoded := h.bytes()
	c.out.append(encoded[:], relayed)
	c.out.append(body, relayed)
	c.meter.queued.Add(int64(headerSize + len(body)))
}

// afterWriteLocked has f called, in a goroutine of its own, once all that is queued
// now has been written or dropped.
func (c *Conn) afterWriteLocked(f func()) {
	c.out.waiting = append(c.out.waiting, afterWrite{c.out.pushed, f})
	c.runWrittenLocked()
}

func (c *Conn) runWrittenLocked() {
	q := &c.out
	for len(q.waiting) > 0 && q.waiting[0].pushed <= q.written {
		go q.waiting[0].f()
		q.waiting = slices.Delete(q.waiting, 0, 1)
	}
}

func (c *Conn) startWriterLocked() {
	if !c.writing && (c.out.head != nil || c.reason != nil) {
		c.writing, c.progress = true, time.Now()
		go c.write()
	}
}

// writeQueue is the writer. It returns when the queue is empty.
func (c *Conn) writeQueue() {
	c.mu.Lock()
	for c.out.head != nil {
		k := c.out.pop()
		c.writeChunkLocked(k)
		c.out.written += int64(len(k.buf))
		c.out.relayed -= k.relayed
		c.meter.queued.Add(-int64(len(k.buf)))
		k.release()
		c.runWrittenLocked()
		c.changed.Broadcast()
	}
	c.writing = false
	closing := c.reason != nil
	c.mu.Unlock()
	if closing {
		c.closeTransport()
	}
}

// A peer's progress shows only when a write returns, so a slow one is written to in
// steps. A fast one gets whole chunks, which cost fewer system calls.
const (
	// writeStep is no smaller because a kernel asks for more in larger steps anyway.
	writeStep = 16 << 10
	// fastBytes is what a peer must take within a second to count as fast for the
	// rest of it. It is more than the buffers of a slow link take at once.
	fastBytes = 256 << 10
	// slowWrite marks a write that had to wait for the peer. Its end is a sign of
	// life, and may be the only one: the watchdog's call can be far back in the queue.
	slowWrite = 100 * time.Millisecond
)

// writeChunkLocked releases the lock for each write. It leaves a failure for the
// reader to find, after that has passed on all that the peer sent before it went.
func (c *Conn) writeChunkLocked(k *chunk) {
	for rest := k.buf; len(rest) > 0 && !c.broken; {
		c.mu.Unlock()
		began, n := time.Now(), len(rest)
		if began.Sub(c.second) >= time.Second {
			c.second, c.taken = began, 0
		}
		if c.taken < fastBytes {
			n = min(n, writeStep)
			c.taken += n
		}
		_, err := c.transport.Write(rest[:n])
		rest = rest[n:]
		c.mu.Lock()
		c.broken, c.progress = err != nil, time.Now()
		if err == nil && c.progress.Sub(began) >= slowWrite {
			c.heard.Store(true)
		}
	}
}
