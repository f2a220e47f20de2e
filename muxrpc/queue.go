package muxrpc

import "sync"

// A chunk holds queued frames back to back. A lone small frame takes a small chunk,
// since an event may be queued for thousands of peers at the same time.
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
