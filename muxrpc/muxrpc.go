// Package muxrpc speaks Secure Scuttlebutt's RPC protocol over any
// [io.ReadWriteCloser]. Both ends are alike: each can make calls and serve them.
//
// Make a [Conn] with [NewConn] and run [Conn.Serve]. [Conn.Call] asks for one
// answer; [Conn.Source], [Conn.Sink] and [Conn.Duplex] open a [Stream];
// [Config.Methods] holds what the peer may call.
//
// # Values
//
// A call's arguments are JSON. An answer or a stream item is sent as binary if it
// is a []byte, as text if it is a string, unchanged if it is a [Message] or a
// [json.RawMessage], and otherwise as JSON. An empty []byte is refused, since
// JavaScript peers take an empty frame as goodbye.
//
// # Flow
//
// A connection has one goroutine that reads, and one that writes for as long as
// something is queued. Calls, answers and stream items are written first, in
// order; then relays take turns, each from a queue of its own. The protocol has no
// flow control for a single stream, so a stream that cannot take more pauses the
// whole connection, until it can or [Limits.Stall] ends it. All that a peer can
// make a connection hold is in [Limits], but for 256 KiB and one message in each
// stream that awaits [Stream.Recv].
package muxrpc

import (
	"errors"
	"sync/atomic"
	"time"
)

// Reasons for which a connection ends; match them with [errors.Is]. Calls and
// streams fail with ErrClosed whatever the reason, and [Conn.Serve] returns the
// others.
var (
	ErrClosed        = errors.New("the connection is closed")
	ErrFrameTooLarge = errors.New("a frame is larger than the limit")
	ErrSilent        = errors.New("the peer went silent")
	ErrNotReading    = errors.New("the peer stopped reading")
)

// Reasons for which one call is refused or ended, while its connection goes on.
// They match with [errors.Is] at the end that decided it. The other end gets a
// [*RemoteError] with the text.
var (
	ErrMalformed       = errors.New("malformed call")
	ErrMessageTooLarge = errors.New("a message is larger than the limit")
	ErrTooManyCalls    = errors.New("too many open calls")
	ErrQueueFull       = errors.New("too much is waiting to be sent to the peer")
	ErrStalled         = errors.New("the receiver is not reading")
	ErrPanic           = errors.New("internal error")
)

// A RemoteError is an error that the peer sent. Its text is the peer's own.
type RemoteError struct {
	Name    string `json:"name"`
	Message string `json:"message"`
}

func (e *RemoteError) Error() string { return e.Message }

// Config describes one end of a connection. Many connections can share one, and
// it must not change once they do. The zero value serves no method and has the
// default limits.
type Config struct {
	Methods Methods
	Limits  Limits

	// Meter, if set, counts and bounds across all connections that share it.
	Meter *Meter

	// Report, if set, hears of each call refused for a limit or as malformed,
	// and of each panic in a method, as [ErrPanic] with the stack. It may be
	// called concurrently, and must not block.
	Report func(error)
}

// Limits bound what one peer can cost. A field that is not positive stands for
// its default.
type Limits struct {
	// Frame is the largest frame, in bytes; 1 MiB by default. A larger one ends
	// the connection.
	Frame int
	// Message is the largest frame that is held in memory, which is any that is
	// neither relayed nor unwanted; Frame by default. A larger one ends its call.
	Message int
	// Calls is how many calls may be open in each direction; 256 by default.
	Calls int
	// Queue is how many bytes of calls, answers and stream items may wait to be
	// sent before senders must wait; 1 MiB by default.
	Queue int
	// RelayQueue is the same for relayed bytes; 256 KiB by default.
	RelayQueue int
	// Stall is how long a stream may pause the connection while its receiver
	// takes nothing, before it is ended; 30 seconds by default. A relay's receiver
	// is seen to take something whenever the transport accepts a write, which for
	// a slow one is of up to 18 KiB.
	Stall time.Duration
	// Silence is the time within which a peer that sends nothing, or reads
	// nothing, is dropped; 2 minutes by default. A quiet peer is first called
	// with tunnel.ping, and has half of that time to answer or refuse.
	Silence time.Duration
}

func (l Limits) withDefaults() Limits {
	l.Frame = positiveOr(l.Frame, 1<<20)
	l.Message = positiveOr(l.Message, l.Frame)
	l.Calls = positiveOr(l.Calls, 256)
	l.Queue = positiveOr(l.Queue, 1<<20)
	l.RelayQueue = positiveOr(l.RelayQueue, 256<<10)
	l.Stall = positiveOr(l.Stall, 30*time.Second)
	l.Silence = positiveOr(l.Silence, 2*time.Minute)
	return l
}

func positiveOr[T int | time.Duration](v, otherwise T) T {
	if v > 0 {
		return v
	}
	return otherwise
}

// Limits that have no setting.
const (
	// maxDepth is how deeply the JSON of a call may nest.
	maxDepth = 32
	// maxInbox is how many bytes may wait for one stream's Recv.
	maxInbox = 256 << 10
	// maxErrorText is how much of a peer's error is kept and passed on.
	maxErrorText = 512
	// quietShare is how much a relay may queue even when others have filled the
	// queue, so that a busy relay does not pause the sender of a quiet one.
	quietShare = 16 << 10
	// closeGrace is how long a closing connection tries to send what is queued.
	closeGrace = 2 * time.Second
)

// A Meter counts bytes across connections. The zero value is ready to use, and it
// must not be copied or changed once a connection has it.
type Meter struct {
	// Limit bounds the bytes queued on all connections together; 0 is no bound.
	// Above it, only a connection whose queue is empty may add to it.
	Limit int64

	queued, relayed atomic.Int64
}

// Queued returns how many bytes wait to be sent.
func (m *Meter) Queued() int64 { return m.queued.Load() }

// Relayed returns how many bytes [Stream.Relay] has passed on so far.
func (m *Meter) Relayed() int64 { return m.relayed.Load() }

func (m *Meter) spent() bool { return m.Limit > 0 && m.queued.Load() >= m.Limit }
