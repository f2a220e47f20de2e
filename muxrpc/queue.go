package muxrpc

import (
	"sync"

	"roomsrv/internal/flow"
)

// A chunk holds whole frames back to back, so that another queue's chunk can be
// written after any of them.
type chunk struct {
	buf     []byte
	next    *chunk
	charge  flow.Charge // for all of buf's capacity
	opening int         // how many of its bytes open relays
	sealed  bool        // it takes no more frames
}

const (
	// smallChunk is for a lone small frame, since an event may be queued for
	// thousands of peers at the same time.
	smallChunk = 2 << 10
	// mediumChunk is one turn on a slow link. It holds a piece of maxPiece, or four
	// of a tunnel's boxes.
	mediumChunk = 18 << 10
	// largeChunk is one turn on a fast link, and what box stream writes at once.
	largeChunk = 64 << 10
)

var smallChunks, mediumChunks, largeChunks sync.Pool

// poolOf returns nil for the chunk of one frame that is larger than largeChunk.
func poolOf(size int) *sync.Pool {
	switch size {
	case smallChunk:
		return &smallChunks
	case mediumChunk:
		return &mediumChunks
	case largeChunk:
		return &largeChunks
	}
	return nil
}

func newChunk(size int) *chunk {
	if pool := poolOf(size); pool != nil {
		if k, ok := pool.Get().(*chunk); ok {
			return k
		}
	}
	return &chunk{buf: make([]byte, 0, size)}
}

func (k *chunk) free() {
	if pool := poolOf(cap(k.buf)); pool != nil {
		*k = chunk{buf: k.buf[:0]}
		pool.Put(k)
	}
}

// A queue holds frames that wait to be sent.
type queue struct {
	head, tail *chunk
	size       int // in bytes, the chunk being written included
}

// tailTakes reports whether n more bytes fit without a new chunk.
func (q *queue) tailTakes(n int) bool {
	return q.tail != nil && !q.tail.sealed && len(q.tail.buf)+n <= cap(q.tail.buf)
}

func (q *queue) addChunk(size int, charge flow.Charge) {
	k := newChunk(size)
	k.charge = charge
	if q.tail == nil {
		q.head = k
	} else {
		q.tail.next = k
	}
	q.tail = k
}

func (q *queue) pop() *chunk {
	k := q.head
	q.head = k.next
	if q.head == nil {
		q.tail = nil
	}
	return k
}

// chunkSizeLocked returns the size of a new chunk for a frame of n bytes. If more
// are likely to follow, it is that of a whole turn.
func (c *Conn) chunkSizeLocked(n int, more bool) int {
	switch {
	case n > mediumChunk || more && c.speed.fast:
		return max(n, largeChunk)
	case n > smallChunk || more:
		return mediumChunk
	default:
		return smallChunk
	}
}

// acceptsLocked reports whether what is queued now can still be written.
func (c *Conn) acceptsLocked() bool { return c.reason == nil && !c.broken }

// pushLocked adds a frame to one of c's queues, whether or not there is room.
func (c *Conn) pushLocked(q *queue, payer *flow.Account, h header, body []byte) {
	n := headerSize + len(body)
	if !q.tailTakes(n) {
		size := c.chunkSizeLocked(n, q.head != nil || q != &c.out && !h.has(flagEnd))
		q.addChunk(size, payer.ChargeQueue(size))
	}
	encoded := h.bytes()
	q.tail.buf = append(append(q.tail.buf, encoded[:]...), body...)
	q.size += n
	c.meter.queued.Add(int64(n))
}

// releaseLocked undoes pushLocked for a chunk that was written or dropped.
func (c *Conn) releaseLocked(q *queue, k *chunk) {
	q.size -= len(k.buf)
	c.meter.queued.Add(-int64(len(k.buf)))
	k.charge.Release()
	k.free()
}
