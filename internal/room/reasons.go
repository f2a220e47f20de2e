package room

import (
	"errors"
	"io"
	"os"

	"roomsrv/muxrpc"
	"roomsrv/secretstream"
)

// A reason is why the room itself ends or refuses something. Its text is for the
// peer, and its label for logs and metrics.
type reason struct{ label, text string }

func (r *reason) Error() string { return r.text }

// Why a connection is closed.
var (
	errBanned       = &reason{"banned", "this ID is banned"}
	errMembersOnly  = &reason{"members_only", "only members may do that in this room"}
	errFull         = &reason{"room_full", "the room is full"}
	errAddressFull  = &reason{"address_full", "too many connections from one address"}
	errArrivalRate  = &reason{"connect_rate", "too many new connections from one address"}
	errHandshakes   = &reason{"handshakes_full", "too many handshakes in progress"}
	errMadeWay      = &reason{"made_way", "the room is full, and a member needed the place"}
	errReplaced     = &reason{"replaced", "too many connections with one ID"}
	errShutdown     = &reason{"shutdown", "the room is shutting down"}
	errStoreFailure = &reason{"store_error", "the room cannot read its store"}
)

// Why a call is refused, or a tunnel ended.
var (
	errCallRate      = &reason{"call_rate", "too many calls; wait a minute"}
	errSubscriptions = &reason{"subscriptions", "too many subscriptions on one connection"}
	errTunnels       = &reason{"tunnels", "too many open tunnels"}
	errRevoked       = &reason{"revoked", "the room no longer allows this tunnel"}
	// errUnreachable does not say whether the target is offline, unknown, busy or
	// broken, and never names an address.
	errUnreachable = &reason{"unreachable", "could not connect to the target"}
)

var labels = []struct {
	err   error
	label string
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
	{muxrpc.ErrPanic, "panic"},
}

// label names the kind of an error by which something ended.
func label(err error) string {
	if err == nil || err == io.EOF { //nolint:errorlint // a wrapped one is a handshake cut short
		return "goodbye"
	}
	if r, ok := errors.AsType[*reason](err); ok {
		return r.label
	}
	for _, known := range labels {
		if errors.Is(err, known.err) {
			return known.label
		}
	}
	if _, ok := errors.AsType[*muxrpc.RemoteError](err); ok {
		return "peer_error"
	}
	return "peer_gone"
}

// report hears of what muxrpc refuses by itself.
func (r *Room) report(err error) {
	r.Metrics.Refused(label(err))
	if errors.Is(err, muxrpc.ErrPanic) {
		r.Log.Error("a call failed", "error", err)
	}
}

// refuse counts a call that is past one of the room's limits.
func (r *Room) refuse(why *reason) error {
	r.Metrics.Refused(why.label)
	return why
}
