// Package readbuf is a buffered reader that holds no buffer while it waits for
// the next message, so that thousands of idle connections cost little.
package readbuf

import (
	"errors"
	"io"
	"sync"
)

// Size is the most that a Reader holds, and so the most that Next can return.
const Size = 64 << 10

var pool = sync.Pool{New: func() any { return new([Size]byte) }}

// A Reader reads from Source. It must not be copied after its first use.
type Reader struct {
	Source io.Reader

	unread []byte      // a part of small or of large
	large  *[Size]byte // borrowed from the pool while much is arriving
	small  [256]byte   // takes the first bytes after a pause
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
	buf := r.small[:]
	if len(r.unread) == 0 && n <= len(buf) {
		r.Release()
	} else {
		if r.large == nil {
			r.large = pool.Get().(*[Size]byte)
		}
		buf = r.large[:]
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
	if r.large != nil {
		pool.Put(r.large)
	}
	r.large, r.unread = nil, nil
}
