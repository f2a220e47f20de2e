// Package readbuf is a buffered reader that holds no buffer while it waits for
// the next message, so that thousands of idle connections cost little.
package readbuf

import (
	"errors"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
)

// Size is the most that a Reader holds, and so the most that Next can return.
const Size = 64 << 10

// A connection that is paused keeps its buffer. So only maxLarge buffers of Size are
// made, which are for speed, and further readers get one of mediumSize.
const (
	maxLarge   = 256
	mediumSize = 18 << 10 // above all that a room asks of Next
)

var (
	largePool  sync.Pool
	largeCount atomic.Int32 // those that exist, in the pool or not
	mediumPool = sync.Pool{New: func() any { return new([mediumSize]byte) }}
)

// borrow returns a buffer of at least n bytes.
func borrow(n int) []byte {
	if large, ok := largePool.Get().(*[Size]byte); ok {
		return large[:]
	}
	if n <= mediumSize && largeCount.Load() >= maxLarge {
		return mediumPool.Get().(*[mediumSize]byte)[:]
	}
	large := new([Size]byte)
	largeCount.Add(1)
	runtime.AddCleanup(large, func(count *atomic.Int32) { count.Add(-1) }, &largeCount)
	return large[:]
}

func giveBack(buf []byte) {
	switch len(buf) {
	case Size:
		largePool.Put((*[Size]byte)(buf))
	case mediumSize:
		mediumPool.Put((*[mediumSize]byte)(buf))
	}
}

// A Reader reads from Source. It must not be copied after its first use.
type Reader struct {
	Source io.Reader

	unread   []byte    // a part of small or of borrowed
	borrowed []byte    // nil, except while much is arriving
	small    [256]byte // takes the first bytes after a pause
}

// Buffered returns how many bytes Next can return without reading.
func (r *Reader) Buffered() int { return len(r.unread) }

// Next consumes n bytes, at most Size. The caller may change them, and may use
// them until its next call. After an error nothing has been consumed; the error
// is io.EOF only if no byte at all was left.
func (r *Reader) Next(n int) ([]byte, error) {
	if err := r.Fill(n); err != nil {
		return nil, err
	}
	p := r.unread[:n:n]
	r.unread = r.unread[n:]
	return p, nil
}

// Fill reads until at least n bytes, at most Size, are buffered.
func (r *Reader) Fill(n int) error {
	if len(r.unread) >= n {
		return nil
	}
	if len(r.unread) == 0 && n <= len(r.small) {
		r.Release()
	} else if len(r.borrowed) < n {
		larger := borrow(n)
		r.unread = larger[:copy(larger, r.unread)]
		giveBack(r.borrowed)
		r.borrowed = larger
	}
	buf := r.borrowed
	if buf == nil {
		buf = r.small[:]
	}
	kept := copy(buf, r.unread)
	read, err := io.ReadAtLeast(r.Source, buf[kept:], n-kept)
	r.unread = buf[:kept+read]
	if kept > 0 && errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// Release drops what is buffered and gives the buffer back.
func (r *Reader) Release() {
	giveBack(r.borrowed)
	r.borrowed, r.unread = nil, nil
}
