package muxrpc

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/internal/flow"
	"roomsrv/internal/readbuf"
)

// A Conn is one end of a muxrpc connection. It is safe for concurrent use.
type Conn struct {
	// Fixed at construction.
	transport io.ReadWriteCloser
	config    *Config
	limits    Limits
	meter     *Meter
	account   *flow.Account   // nil unless the transport has one
	ctx       context.Context // for methods; ends on Hangup
	cancel    context.CancelFunc
	write     func()        // writeQueue, bound once so that starting it allocates nothing
	closed    chan struct{} // closed once the transport is
	closing   atomic.Bool   // somebody has begun to close it
	serving   atomic.Bool   // Serve was called

	// Owned by the reader.
	in      readbuf.Reader
	seen    callWindow
	corked  *Conn          // holds relayed frames for which no writer was started yet
	running sync.WaitGroup // async methods

	heard  atomic.Bool // a sign of life since the watchdog last looked
	paused atomic.Bool // the reader waits for a receiver or a budget, and so cannot hear

	mu       sync.Mutex
	changed  sync.Cond         // on mu: the queue shrank, or a stream or the connection changed
	reason   error             // why the connection ended; nil while it is open
	streams  map[int32]*Stream // open calls, by the number that we send them with
	incoming int               // open calls from the peer
	outgoing int               // open calls to the peer
	lastCall int32
	out      queue     // of all that is not relayed
	opening  int       // bytes of out that open relays
	relays   *schedule // nil until there is a relay
	speed    speed
	writing  bool        // the writer is running
	broken   bool        // a write failed; nothing more is queued
	progress time.Time   // when the peer last took bytes, or the writer started
	watchdog *time.Timer // after Hangup, it ends the grace period
	alarm    *time.Timer // wakes those who wait with a deadline; made on demand
	alarmAt  time.Time   // zero once the alarm has rung
	quiet    int         // watchdog rounds without a sign of life
}

// NewConn returns a connection over transport, which it closes when it ends.
// Closing the transport must interrupt its Read and Write, as with a [net.Conn].
// Nothing is read, and so no call is answered, until [Conn.Serve] runs. A nil
// config is the zero one.
func NewConn(transport io.ReadWriteCloser, config *Config) *Conn {
	if config == nil {
		config = new(Config)
	}
	c := &Conn{
		transport: transport,
		config:    config,
		limits:    config.Limits.withDefaults(),
		meter:     config.Meter,
		closed:    make(chan struct{}),
		in:        readbuf.Reader{Source: transport},
		streams:   map[int32]*Stream{},
	}
	if c.meter == nil {
		c.meter = new(Meter)
	}
	if t, ok := transport.(flow.Transport); ok {
		c.account = t.Account()
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.write = c.writeQueue
	c.changed.L = &c.mu
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watchdog = time.AfterFunc(c.limits.Silence/watchRounds, c.watch)
	return c
}

// Serve reads and dispatches frames. It returns once the transport is closed and
// all methods have returned: nil after a goodbye from either side, and otherwise
// the reason. A second call fails at once.
func (c *Conn) Serve() error {
	if c.serving.Swap(true) {
		return errors.New("the connection is already being served")
	}
	var err error
	for err == nil {
		err = c.readFrame()
	}
	c.uncork()
	c.in.Release()
	c.Hangup(err)
	<-c.closed
	c.running.Wait()

	c.mu.Lock()
	defer c.mu.Unlock()
	if errors.Is(c.reason, io.EOF) || errors.Is(c.reason, ErrClosed) {
		return nil
	}
	return c.reason
}

// Close is like [Conn.Hangup] with no reason, but waits until the transport is
// closed. It may be called more than once.
func (c *Conn) Close() error {
	c.Hangup(ErrClosed)
	<-c.closed
	return nil
}

// Hangup says goodbye and ends the connection, unless it has ended. Serve will
// return the reason, which may be nil; the peer is not told it. Hangup does not
// wait: open calls fail at once with [ErrClosed], and what was queued has two
// seconds to be sent.
func (c *Conn) Hangup(reason error) {
	c.mu.Lock()
	if c.reason != nil {
		c.mu.Unlock()
		return
	}
	c.reason = reason
	if reason == nil {
		c.reason = ErrClosed
	}
	c.startWriterLocked()
	c.watchdog.Reset(closeGrace)
	c.changed.Broadcast()
	streams := slices.Collect(maps.Values(c.streams))
	c.mu.Unlock()

	c.cancel()
	for _, s := range streams {
		s.end(ErrClosed, ErrClosed)
	}
}

func (c *Conn) closeTransport() {
	if !c.closing.Swap(true) {
		c.watchdog.Stop()
		_ = c.transport.Close() // the reason for ending is already known
		close(c.closed)
	}
}

// Call calls an async or sync method, and stores its answer in result as
// [Message.Decode] does, unless result is nil. The error is a [*RemoteError] if the
// peer sent it, and otherwise may be [ErrClosed], [ErrTooManyCalls] or that of ctx.
func (c *Conn) Call(ctx context.Context, result any, method string, args ...any) error {
	s, err := c.open(ctx, typeAsync, method, args)
	if err != nil {
		return err
	}
	defer s.Close()
	answer, err := s.Recv(ctx)
	if err != nil || result == nil {
		return err
	}
	return answer.Decode(result)
}

// Source opens a stream that flows from the peer. It does not wait for the peer,
// whose refusal comes from [Stream.Recv]. The stream counts against [Limits.Calls]
// until either side closes it, or ctx ends.
func (c *Conn) Source(ctx context.Context, method string, args ...any) (*Stream, error) {
	return c.open(ctx, typeSource, method, args)
}

// Sink is like [Conn.Source], for a stream that flows to the peer. If ctx ends
// before the stream is closed the peer gets an error, so that it does not take a
// part for the whole.
func (c *Conn) Sink(ctx context.Context, method string, args ...any) (*Stream, error) {
	return c.open(ctx, typeSink, method, args)
}

// Duplex is like [Conn.Sink], for a stream that flows both ways.
func (c *Conn) Duplex(ctx context.Context, method string, args ...any) (*Stream, error) {
	return c.open(ctx, typeDuplex, method, args)
}

func (c *Conn) open(ctx context.Context, typ callType, method string, args []any) (*Stream, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	body, err := encodeCall(typ, method, args)
	if err != nil {
		return nil, err
	}
	s := &Stream{conn: c, typ: typ}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.waitLocked(ctx, c.hasRoomLocked); err != nil {
		return nil, err
	}
	if err := c.startCallLocked(s, body); err != nil {
		return nil, err
	}
	s.unbind = context.AfterFunc(ctx, func() {
		reply := io.EOF
		if s.sends() {
			reply = ctx.Err()
		}
		s.end(ctx.Err(), reply)
	})
	return s, nil
}

// startCallLocked gives s its number and queues the call that opens it.
func (c *Conn) startCallLocked(s *Stream, body []byte) error {
	switch {
	case c.reason != nil:
		return ErrClosed
	case c.outgoing >= c.limits.Calls || c.lastCall == math.MaxInt32:
		return ErrTooManyCalls
	}
	c.lastCall++
	c.outgoing++
	s.number = c.lastCall
	c.streams[s.number] = s
	c.sendLocked(s.flags(flagJSON), s.number, body)
	return nil
}

// waitLocked waits until ready, or until ctx or the connection ends.
func (c *Conn) waitLocked(ctx context.Context, ready func() bool) error {
	if !ready() {
		defer context.AfterFunc(ctx, c.wake)()
	}
	for !ready() {
		if c.reason != nil {
			return ErrClosed
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		c.changed.Wait()
	}
	return nil
}

// sleepLocked waits for one change, but not beyond deadline. It reports whether
// there was time left to wait.
func (c *Conn) sleepLocked(deadline time.Time) bool {
	now := time.Now()
	if !now.Before(deadline) {
		return false
	}
	// The alarm wakes every sleeper, so it serves the earliest. One that is overdue
	// must still ring, and is not put off.
	if c.alarmAt.IsZero() || deadline.Before(c.alarmAt) {
		c.alarmAt = deadline
		if c.alarm == nil {
			c.alarm = time.AfterFunc(deadline.Sub(now), c.ring)
		} else {
			c.alarm.Reset(deadline.Sub(now))
		}
	}
	c.changed.Wait()
	return true
}

func (c *Conn) ring() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.alarmAt = time.Time{}
	c.changed.Broadcast()
}

func (c *Conn) wake() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changed.Broadcast()
}

func (c *Conn) report(err error) {
	if c.config.Report != nil {
		c.config.Report(err)
	}
}
