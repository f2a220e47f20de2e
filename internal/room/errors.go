package room

import (
	"errors"
	"io"
	"os"

	"roomsrv/internal/flow"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
)

// An Error is why the room itself ends or refuses something. Its text is for the
// peer, and its reason is a label for logs and metrics.
type Error struct{ reason, text string }

func (e *Error) Error() string { return e.text }

// Why a connection is closed.
var (
	errBanned       = &Error{"banned", "this ID is banned"}
	errMembersOnly  = &Error{"members_only", "only members may do that in this room"}
	errFull         = &Error{"room_full", "the room is full"}
	errAddressFull  = &Error{"address_full", "too many connections from one address"}
	errArrivalRate  = &Error{"connect_rate", "too many new connections from one address"}
	errHandshakes   = &Error{"handshakes_full", "too many handshakes in progress"}
	errEvicted      = &Error{"made_way", "the room is full, and a member needed the slot"}
	errReplaced     = &Error{"replaced", "too many connections with one ID"}
	errShutdown     = &Error{"shutdown", "the room is shutting down"}
	errStoreFailure = &Error{"store_error", "the room cannot read its store"}
)

// Why a call is refused, or a tunnel ended.
var (
	errCallRate      = &Error{"call_rate", "too many calls; wait a minute"}
	errSubscriptions = &Error{"subscriptions", "too many subscriptions on one connection"}
	errFellBehind    = &Error{"fell_behind", "the subscriber is too far behind; subscribe again"}
	errTunnels       = &Error{"tunnels", "too many open tunnels"}
	errRevoked       = &Error{"revoked", "the room no longer allows this tunnel"}
	// errUnreachable does not say whether the target is offline, unknown, busy or
	// broken, and never names an address.
	errUnreachable = &Error{"unreachable", "could not connect to the target"}
)

var reasons = []struct {
	err    error
	reason string
}{
	{secretstream.ErrWrongNetwork, "wrong_network"},
	{secretstream.ErrBadProof, "bad_proof"},
	{secretstream.ErrDamagedBox, "damaged_box"},
	{os.ErrDeadlineExceeded, "handshake_timeout"},
	{muxrpc.ErrFrameTooLarge, "frame_too_large"},
	{muxrpc.ErrSilent, "silent"},
	{muxrpc.ErrNotReading, "not_reading"},
	{muxrpc.ErrMalformed, "malformed_call"},
	{muxrpc.ErrMessageTooLarge, "message_too_large"},
	{muxrpc.ErrTooManyCalls, "open_calls"},
	{muxrpc.ErrStalled, "stalled"},
	{muxrpc.ErrQueueFull, "hold_full"},
	{flow.ErrThrottled, "call_bytes"},
	{flow.ErrUnknownMethod, "unknown_method"},
	{muxrpc.ErrPanic, "panic"},
}

// reasonOf returns the label for an error by which something ended.
func reasonOf(err error) string {
	if err == nil || err == io.EOF { //nolint:errorlint // a wrapped one is a handshake cut short
		return "goodbye"
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.reason
	}
	for _, known := range reasons {
		if errors.Is(err, known.err) {
			return known.reason
		}
	}
	if _, ok := errors.AsType[*muxrpc.RemoteError](err); ok {
		return "peer_error"
	}
	return "peer_gone"
}

// report hears of what muxrpc refuses or delays by itself.
func (r *Room) report(err error) {
	r.Metrics.Refused(reasonOf(err))
	if errors.Is(err, muxrpc.ErrPanic) {
		r.Log.Error("a call failed", "error", err)
	}
}

// refuse counts a call that is past one of the room's limits.
func (r *Room) refuse(err *Error) error {
	r.Metrics.Refused(err.reason)
	return err
}
