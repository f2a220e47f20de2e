package secretstream

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/readbuf"
)

// A box is a sealed header, then a sealed body whose tag is in the header:
//
//	header tag (16) | body length (2) | body tag (16) | body (1 to 4,096)
//
// The header uses one nonce and the body the next. A header of zeros is goodbye.
const (
	headerSize = tagSize + 2 + tagSize
	maxBody    = 4096
)

const (
	// boxesPerWrite is how many boxes share one write to the connection.
	boxesPerWrite = 16
	// goodbyeTimeout is short because a peer that cannot take 34 bytes is not
	// reading, and Close should not wait for it.
	goodbyeTimeout = time.Second
)

// An empty box costs CPU, and no caller sees it to count it against a limit. So a peer
// may send only a few, and one more for each bytesPerEmptyBox of data. That is less
// than the header of a muxrpc frame, whose empty body a peer may well put in a box.
const (
	maxEmptyBoxes    = 16
	bytesPerEmptyBox = 8
)

// A Write to a slow peer holds its buffer for long, and is small as a rule. So there
// are two sizes.
const boxesPerSmallWrite = 5

var smallBuffers, largeBuffers = bufferPool(boxesPerSmallWrite), bufferPool(boxesPerWrite)

func bufferPool(boxes int) *sync.Pool {
	return &sync.Pool{New: func() any { return new(make([]byte, boxes*(headerSize+maxBody))) }}
}

// A Conn is a [net.Conn] whose bytes travel in a box stream. It comes from [Client]
// or [Server.Handshake], is safe for concurrent use, and holds no buffer while it
// waits for the peer.
type Conn struct {
	conn net.Conn
	peer ed25519.PublicKey

	readMu  sync.Mutex
	in      cipher
	raw     readbuf.Reader
	bodyLen int           // of the box whose header was opened last; 0 between boxes
	bodyTag [tagSize]byte // of the same box
	plain   []byte        // opened and not yet read; lies in raw's buffer
	empties int           // empty boxes that no data has made up for yet
	readErr error         // goodbye or damage, which are final

	writeMu  sync.Mutex
	out      cipher
	writeErr error // any failure is final: the nonces are out of step
}

func newConn(conn net.Conn, s session) *Conn {
	return &Conn{conn: conn, peer: s.peer, in: s.in, out: s.out, raw: readbuf.Reader{Source: conn}}
}

// Peer returns the key that the other side proved.
func (c *Conn) Peer() ed25519.PublicKey { return slices.Clone(c.peer) }

// Read waits for one box, and adds as many more as have arrived and fit in p.
// It returns [io.EOF] after the peer's goodbye, [io.ErrUnexpectedEOF] if the
// connection ends without one, and [ErrDamagedBox] from the first bad box on.
// A flood of empty boxes counts as damage.
func (c *Conn) Read(p []byte) (n int, err error) {
	c.readMu.Lock()
	defer c.readMu.Unlock()
	for n < len(p) {
		if len(c.plain) > 0 {
			copied := copy(p[n:], c.plain)
			c.plain = c.plain[copied:]
			n += copied
			continue
		}
		c.plain = nil // or it would keep the buffer alive while idle
		if c.readErr != nil || c.raw.Buffered() < c.nextPart() {
			c.in.release() // the next box may be long in coming
			if n > 0 {
				break
			}
		}
		if c.readErr != nil {
			return 0, c.readErr
		}
		part, err := c.raw.Next(c.nextPart())
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return 0, err
		}
		c.readErr = c.openPart(part)
	}
	return n, nil
}

// nextPart returns the length of the header or body that is due.
func (c *Conn) nextPart() int {
	if c.bodyLen > 0 {
		return c.bodyLen
	}
	return headerSize
}

func (c *Conn) openPart(part []byte) error {
	if c.bodyLen > 0 {
		if !c.in.open(&c.bodyTag, part) {
			return ErrDamagedBox
		}
		c.plain, c.bodyLen = part, 0
		c.empties = max(0, c.empties-len(part)/bytesPerEmptyBox)
		return nil
	}
	header := part[tagSize:]
	if !c.in.open((*[tagSize]byte)(part), header) {
		return ErrDamagedBox
	}
	c.bodyLen, c.bodyTag = int(binary.BigEndian.Uint16(header)), [tagSize]byte(header[2:])
	switch {
	case c.bodyLen > maxBody:
		return fmt.Errorf("%w: it claims %d bytes, and %d is the most", ErrDamagedBox, c.bodyLen, maxBody)
	case c.bodyLen > 0:
		return nil
	case c.bodyTag == [tagSize]byte{}:
		return io.EOF
	case c.empties == maxEmptyBoxes:
		return fmt.Errorf("%w: too many boxes are empty", ErrDamagedBox)
	default:
		c.empties++
		if !c.in.open(&c.bodyTag, nil) {
			return ErrDamagedBox
		}
		return nil
	}
}

// Write sends p in boxes that are full except for the last. Once it has failed, it
// always does.
func (c *Conn) Write(p []byte) (n int, err error) {
	c.writeMu.Lock()
	defer c.writeMu.Unlock()
	pool := largeBuffers
	if len(p) <= boxesPerSmallWrite*maxBody {
		pool = smallBuffers
	}
	borrowed := pool.Get().(*[]byte)
	defer pool.Put(borrowed)
	buf := *borrowed
	for n < len(p) && c.writeErr == nil {
		batch := p[n:min(len(p), n+boxesPerWrite*maxBody)]
		used := 0
		for body := range slices.Chunk(batch, maxBody) {
			c.out.sealBox(buf[used:used+headerSize+len(body)], body)
			used += headerSize + len(body)
		}
		c.out.release()
		_, c.writeErr = c.conn.Write(buf[:used])
		if c.writeErr == nil {
			n += len(batch)
		}
	}
	return n, c.writeErr
}

// Close says goodbye, unless a Write is under way, and closes the connection. It
// waits at most a second for a peer that does not read.
func (c *Conn) Close() error {
	if c.writeMu.TryLock() {
		if c.writeErr == nil {
			var goodbye [headerSize]byte
			c.out.seal((*[tagSize]byte)(goodbye[:]), goodbye[tagSize:], goodbye[tagSize:])
			c.out.release()
			// A courtesy: the connection closes whether or not it arrives.
			_ = c.conn.SetWriteDeadline(time.Now().Add(goodbyeTimeout))
			_, _ = c.conn.Write(goodbye[:])
			c.writeErr = net.ErrClosed
		}
		c.writeMu.Unlock()
	}
	return c.conn.Close()
}

// LocalAddr implements [net.Conn].
func (c *Conn) LocalAddr() net.Addr { return c.conn.LocalAddr() }

// RemoteAddr implements [net.Conn].
func (c *Conn) RemoteAddr() net.Addr { return c.conn.RemoteAddr() }

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error { return c.conn.SetDeadline(t) }

// SetReadDeadline implements [net.Conn]. A Read that timed out can be retried.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.conn.SetReadDeadline(t) }

// SetWriteDeadline implements [net.Conn]. After a Write has timed out, all
// later ones fail.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.conn.SetWriteDeadline(t) }
