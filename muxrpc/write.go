package muxrpc

import (
	"slices"
	"sync"
	"time"
)

// A chunk holds queued frames back to back, and is written at once. A lone small
// frame takes a small chunk, since an event may be queued for thousands of peers
// at the same time.
type chunk struct {
	buf     []byte
	relayed int // how many of its bytes count against Limits.RelayQueue
	next    *chunk
}

const (
	smallChunk = 2 << 10
	largeChunk = 64 << 10 // a whole number of box stream's 4 KiB boxes
)

var (
	smallChunks = sync.Pool{New: func() any { return &chunk{buf: make([]byte, 0, smallChunk)} }}
	largeChunks = sync.Pool{New: func() any { return &chunk{buf: make([]byte, 0, largeChunk)} }}
)

func (k *chunk) release() {
	*k = chunk{buf: k.buf[:0]}
	if cap(k.buf) == smallChunk {
		smallChunks.Put(k)
	} else {
		largeChunks.Put(k)
	}
}

// queue is what waits to be sent. The counts include the chunk being written.
type queue struct {
	head, tail      *chunk
	pushed, written int64        // since the connection began
	relayed         int          // of the bytes between those two
	waiting         []afterWrite // in the order of the queue
}

type afterWrite struct {
	pushed int64
	f      func()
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

func (q *queue) size() int { return int(q.pushed - q.written) }

func (q *queue) append(p []byte, relayed bool) {
	q.pushed += int64(len(p))
	for len(p) > 0 {
		if q.tail == nil || len(q.tail.buf) == cap(q.tail.buf) {
			q.grow(q.tail == nil && !relayed)
		}
		k := q.tail
		n := min(len(p), cap(k.buf)-len(k.buf))
		k.buf, p = append(k.buf, p[:n]...), p[n:]
		if relayed {
			k.relayed += n
			q.relayed += n
		}
	}
}

func (q *queue) grow(small bool) {
	pool := &largeChunks
	if small {
		pool = &smallChunks
	}
	k := pool.Get().(*chunk)
	if q.tail == nil {
		q.head = k
	} else {
		q.tail.next = k
	}
	q.tail = k
}

func (q *queue) pop() *chunk {
	k := q.head
	if q.head = k.next; q.head == nil {
		q.tail = nil
	}
	return k
}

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

func (c *Conn) startWriterLocked() {
	if !c.writing && (c.out.head != nil || c.reason != nil) {
		c.writing, c.progress = true, time.Now()
		go c.write()
	}
}

// slowWrite marks a write that had to wait for the peer. Its end is a sign of life,
// and may be the only one: the watchdog's call can be far back in the queue.
const slowWrite = 100 * time.Millisecond

// writeQueue is the writer. It returns when the queue is empty.
func (c *Conn) writeQueue() {
	c.mu.Lock()
	for c.out.head != nil {
		k := c.out.pop()
		if !c.broken {
			c.mu.Unlock()
			began := time.Now()
			_, err := c.transport.Write(k.buf)
			c.mu.Lock()
			// A failure is left for the reader to find, after it has passed on
			// all that the peer sent before it went.
			c.broken, c.progress = err != nil, time.Now()
			if err == nil && c.progress.Sub(began) >= slowWrite {
				c.heard.Store(true)
			}
		}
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
