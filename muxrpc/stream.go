package muxrpc

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"
)

// A Stream is an open source, sink or duplex call, at either end. It is safe for
// concurrent use. As with JavaScript peers, an end from either side ends both
// directions; what was sent before it still arrives.
type Stream struct {
	conn   *Conn
	typ    callType
	number int32 // on the frames that we send: negative if the peer called

	// Under conn.mu.
	err       error // why it ended: io.EOF if cleanly, nil while open
	inbox     []Message
	inboxSize int
	onMessage func(Message) error
	onEnd     func(error)
	unbind    func() bool // from the context that it was opened with
	partner   *Stream     // the other half of a relay
	lane      *lane       // of a relay: what waits to be sent to this peer
}

// Send queues v once there is room, and does not wait until it is sent. If the
// stream has ended it returns why, which is [io.EOF] after a clean end. An end of
// ctx fails this Send, and leaves the stream open.
func (s *Stream) Send(ctx context.Context, v any) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return s.send(v, func() error {
		return s.conn.waitLocked(ctx, func() bool { return s.err != nil || s.conn.hasRoomLocked() })
	})
}

// TrySend is like Send, but returns [ErrQueueFull] rather than wait.
func (s *Stream) TrySend(v any) error {
	return s.send(v, func() error {
		if s.err == nil && !s.conn.hasRoomLocked() {
			return ErrQueueFull
		}
		return nil
	})
}

func (s *Stream) send(v any, roomLocked func() error) error {
	if !s.sends() {
		return errors.New("a " + string(s.typ) + " does not flow this way")
	}
	m, err := newMessage(v)
	if err != nil {
		return err
	}
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	if err := roomLocked(); err != nil {
		return err
	}
	if s.err == nil {
		s.sendLocked(m.format, m.body)
	}
	return s.err
}

// Recv returns the next message. After the last it returns why the stream ended:
// [io.EOF] if cleanly, a [*RemoteError] if the peer sent one. So on a stream that
// flows only to the peer, it waits for the end. An end of ctx fails this Recv, and
// leaves the stream open.
func (s *Stream) Recv(ctx context.Context) (Message, error) {
	c := s.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.waitLocked(ctx, func() bool { return len(s.inbox) > 0 || s.err != nil }); err != nil {
		return Message{}, err
	}
	if len(s.inbox) == 0 {
		return Message{}, s.err
	}
	m := s.inbox[0]
	s.inbox[0], s.inbox = Message{}, s.inbox[1:]
	s.inboxSize -= headerSize + len(m.body)
	c.changed.Broadcast()
	return m, nil
}

// OnMessage has f called with each message from now on, in place of Recv. Set it
// in the [StreamFunc] to miss none: those that came earlier are left for Recv. As
// in a StreamFunc, the connection waits for f, and an error ends the stream. The
// message is valid only until f returns.
func (s *Stream) OnMessage(f func(Message) error) {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	s.onMessage = f
}

// OnEnd has f called once, in a goroutine of its own, when the stream has ended,
// with the error that Recv would return. It replaces any earlier f, and may be nil.
func (s *Stream) OnEnd(f func(error)) {
	s.conn.mu.Lock()
	defer s.conn.mu.Unlock()
	s.onEnd = f
	if f != nil && s.err != nil {
		go f(s.err)
	}
}

// Close ends the stream cleanly, unless it has ended. It does not wait.
func (s *Stream) Close() error {
	s.end(io.EOF, io.EOF)
	return nil
}

// CloseWithError is like Close, but sends the text of err to the peer. With nil or
// [io.EOF] the end is clean.
func (s *Stream) CloseWithError(err error) {
	if err == nil {
		err = io.EOF
	}
	s.end(err, err)
}

// end ends the stream here with cause, and for the peer with reply.
func (s *Stream) end(cause, reply error) {
	s.conn.mu.Lock()
	partner := s.endLocked(cause, reply)
	s.conn.mu.Unlock()
	if partner != nil {
		partner.end(passOn(cause), passOn(cause))
	}
}

// endLocked returns the other half of a relay, if the caller must end that too.
func (s *Stream) endLocked(cause, reply error) (partner *Stream) {
	c := s.conn
	if s.err != nil {
		return nil
	}
	s.err = cause
	if s.typ.isStream() {
		s.sendLocked(flagEnd|flagJSON, encodeEnd(reply))
	}
	if s.lane != nil {
		s.lane.settleLocked()
	}
	if s.typ.isStream() || s.number > 0 { // a method that still runs stays counted
		s.forgetLocked()
	}
	if s.unbind != nil {
		s.unbind()
	}
	if s.onEnd != nil {
		go s.onEnd(cause)
	}
	c.changed.Broadcast()
	return s.partner
}

func (s *Stream) forgetLocked() {
	delete(s.conn.streams, s.number)
	if s.number > 0 {
		s.conn.outgoing--
	} else {
		s.conn.incoming--
	}
}

// deliver hands over a message from the peer. It runs on the reader.
func (s *Stream) deliver(m Message) {
	c := s.conn
	c.mu.Lock()
	f := s.onMessage
	var err error
	if f == nil {
		err = s.keepLocked(m)
	}
	c.mu.Unlock()
	if f != nil {
		err = c.protect("a stream's OnMessage", func() error { return f(m) })
	}
	if err != nil {
		s.end(err, err)
	} else if !s.typ.isStream() {
		s.end(io.EOF, io.EOF)
	}
}

func (s *Stream) keepLocked(m Message) error {
	c := s.conn
	if s.inboxSize >= maxInbox {
		c.paused.Store(true)
		defer c.resume()
	}
	for deadline := time.Now().Add(c.limits.Stall); s.err == nil && s.inboxSize >= maxInbox; {
		if !c.sleepLocked(deadline) {
			return ErrStalled
		}
	}
	if s.err == nil {
		s.inbox = append(s.inbox, Message{m.format, bytes.Clone(m.body)})
		s.inboxSize += headerSize + len(m.body)
		c.changed.Broadcast()
	}
	return nil
}

// sendLocked queues a frame of s, and has it written.
func (s *Stream) sendLocked(flags byte, body []byte) {
	if s.lane == nil {
		s.conn.sendLocked(s.flags(flags), s.number, body)
		return
	}
	s.lane.pushLocked(s.flags(flags), body)
	s.conn.startWriterLocked()
}

// flags adds to others the one that all frames of a stream have.
func (s *Stream) flags(others byte) byte {
	if s.typ.isStream() {
		return others | flagStream
	}
	return others
}

func (s *Stream) receives() bool {
	return s.typ == typeDuplex || (s.typ == typeSink) == (s.number < 0)
}

func (s *Stream) sends() bool { return s.typ == typeDuplex || !s.receives() }
