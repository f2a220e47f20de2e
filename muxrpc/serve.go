package muxrpc

import (
	"errors"
	"fmt"
	"runtime/debug"

	"roomsrv/internal/flow"
)

// readCall serves or refuses the call that h starts.
func (c *Conn) readCall(h header) error {
	body, refusal := c.readBody(h)
	if refusal != nil && !errors.Is(refusal, ErrMessageTooLarge) {
		return refusal
	}

	// A peer that does not read its answers gets to make no more calls.
	c.mu.Lock()
	err := c.waitLocked(c.ctx, c.hasRoomLocked)
	if c.incoming >= c.limits.Calls {
		refusal = fmt.Errorf("%w: %d is the most", ErrTooManyCalls, c.limits.Calls)
	}
	c.mu.Unlock()
	if err != nil {
		return err
	}

	if refusal == nil {
		aside(func() { refusal = c.serveCall(h, body) })
	}
	if refusal == nil {
		return nil
	}
	for _, kind := range []error{ErrMalformed, ErrMessageTooLarge, ErrTooManyCalls} {
		if errors.Is(refusal, kind) {
			c.report(refusal)
		}
	}
	if c.account != nil && errors.Is(refusal, flow.ErrUnknownMethod) {
		c.account.Report(refusal)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sendLocked(flagJSON|flagEnd|h.flags&flagStream, -h.number, encodeEnd(refusal))
	return nil
}

// aside runs f in another goroutine, and waits. JSON and the methods need a deep
// stack, which the reader would then keep for as long as it is idle.
func aside(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	<-done
}

// serveCall starts the method that body names, or returns why it cannot.
func (c *Conn) serveCall(h header, body []byte) error {
	req, err := parseCall(body)
	if err != nil {
		return err
	}
	req.Conn = c
	m, err := c.config.Methods.find(req, h.has(flagStream))
	if err != nil {
		return err
	}

	s := &Stream{conn: c, typ: m.typ, number: -h.number}
	c.mu.Lock()
	if c.reason != nil {
		c.mu.Unlock()
		return ErrClosed
	}
	c.incoming++
	c.streams[s.number] = s
	c.mu.Unlock()

	switch m.typ {
	case typeAsync:
		c.running.Go(func() { c.answer(s, m.answer, req) })
	case typeSync:
		c.answer(s, m.answer, req)
	default:
		if err := c.protect(req.Method, func() error { return m.stream(req, s) }); err != nil {
			s.end(err, err)
		}
	}
	return nil
}

func (c *Conn) answer(s *Stream, f AnswerFunc, req *Request) {
	var m Message
	err := c.protect(req.Method, func() error {
		v, err := f(c.ctx, req)
		if err == nil {
			m, err = newMessage(v)
		}
		return err
	})
	if err != nil {
		m = Message{flagJSON | flagEnd, encodeEnd(errors.New(err.Error()))} // never a clean end
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	// The call counts as open until its answer has room.
	if c.waitLocked(c.ctx, c.hasRoomLocked) == nil {
		c.sendLocked(m.format, s.number, m.body)
	}
	s.forgetLocked()
}

// protect turns a panic in f into an error that tells the peer nothing.
func (c *Conn) protect(name string, f func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			c.report(fmt.Errorf("%w: panic in %s: %v\n%s", ErrPanic, name, v, debug.Stack()))
			err = ErrPanic
		}
	}()
	return f()
}
