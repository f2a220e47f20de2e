package muxrpc

import (
	"errors"
	"fmt"
	"io"

	"roomsrv/internal/readbuf"
)

// readFrame consumes one whole frame, wanted or not. An error ends the
// connection.
func (c *Conn) readFrame() error {
	raw, err := c.next(headerSize)
	if err != nil {
		return err
	}
	h := parseHeader(raw)
	if h.length == 0 && h.number == 0 {
		return io.EOF
	}
	if int64(h.length) > int64(c.limits.Frame) {
		return fmt.Errorf("%w: %d bytes, and %d is the most", ErrFrameTooLarge, h.length, c.limits.Frame)
	}
	if err := c.dispatch(h); !errors.Is(err, io.EOF) {
		return err
	}
	return io.ErrUnexpectedEOF
}

func (c *Conn) dispatch(h header) error {
	c.mu.Lock()
	s, closing := c.streams[-h.number], c.reason != nil
	var partner *Stream
	if s != nil {
		partner = s.partner
	}
	hasRelayed := c.relays != nil
	c.mu.Unlock()
	if closing {
		return ErrClosed
	}

	opens := s == nil && c.opensCall(h)
	relayed := partner != nil && !h.has(flagEnd)
	// Much of a relay may still be under way when it ends. If that were charged as
	// calls, a receiver could slow the sender by ending the relay.
	trailsRelay := s == nil && !opens && hasRelayed && h.has(flagStream) && !c.account.IsOutranked()
	answersUs := s != nil && s.number > 0 && !relayed
	switch {
	case relayed && h.length > 0, trailsRelay: // tunnel data has limits of its own
		if c.account != nil && !h.has(flagEnd) {
			c.account.Sent.Add(headerSize + int64(h.length))
		}
	case !answersUs:
		if err := c.chargeCall(h); err != nil {
			return err
		}
	}

	switch {
	case opens:
		return c.readCall(h)
	case s == nil:
		return c.eachPiece(h, nil)
	case relayed:
		return c.eachPiece(h, partner)
	case !h.has(flagEnd) && !s.receives():
		return c.eachPiece(h, nil)
	}

	body, err := c.readBody(h)
	m := Message{h.flags & formatMask, body}
	switch {
	case errors.Is(err, ErrMessageTooLarge):
		c.report(err)
		s.end(err, err)
	case err != nil:
		return err
	case h.has(flagEnd):
		s.end(decodeEnd(m), io.EOF)
	default:
		s.deliver(m)
	}
	return nil
}

// opensCall reports whether a frame that belongs to no open call starts a new
// one, rather than trailing one that has ended.
func (c *Conn) opensCall(h header) bool {
	if h.number <= 0 || h.has(flagEnd) {
		return false
	}
	return c.seen.add(h.number) || !h.has(flagStream)
}

// callWindow remembers which call numbers the peer has used. They mostly count
// up, but a Go peer's concurrent calls can overtake each other.
type callWindow struct {
	highest int32
	recent  uint64 // bit i stands for highest-i; older numbers count as used
}

// add records number, and reports whether it is new.
func (w *callWindow) add(number int32) bool {
	if number > w.highest {
		w.recent <<= number - w.highest
		w.highest = number
	}
	bit := uint64(1) << (w.highest - number)
	isNew := bit&^w.recent != 0
	w.recent |= bit
	return isNew
}

// readBody returns a frame's body, which is valid until the next read. One that
// is too large to hold is skipped.
func (c *Conn) readBody(h header) ([]byte, error) {
	defer c.uncork() // what is done with a body may take time
	switch n := int(h.length); {
	case n > c.limits.Message:
		if err := c.eachPiece(h, nil); err != nil {
			return nil, err
		}
		return nil, fmt.Errorf("%w: %d bytes, and %d is the most", ErrMessageTooLarge, n, c.limits.Message)
	case n <= readbuf.Size:
		return c.next(n)
	default:
		var body []byte // grows as bytes arrive, not as the header claims
		for len(body) < n {
			piece, err := c.next(min(n-len(body), readbuf.Size))
			if err != nil {
				return nil, err
			}
			body = append(body, piece...)
		}
		return body, nil
	}
}

// eachPiece consumes a frame's body without holding all of it, and relays the
// pieces to a stream, if one is given.
func (c *Conn) eachPiece(h header, to *Stream) error {
	for left := int(h.length); left > 0; {
		piece, err := c.next(min(left, maxPiece))
		if err != nil {
			return err
		}
		left -= len(piece)
		if to != nil {
			c.relay(to, piece)
		}
	}
	return nil
}

func (c *Conn) next(n int) ([]byte, error) {
	if c.in.Buffered() < n {
		c.uncork()
		if err := c.in.Fill(n); err != nil {
			return nil, err
		}
		c.heard.Store(true)
	}
	return c.in.Next(n)
}
