package lightning

import "time"

const (
	// callTimeout is short because a visitor is waiting, and the node needs
	// nothing but its own database.
	callTimeout = 10 * time.Second

	// routingSeconds is how long the node may look for a route, and
	// payTimeout leaves time for its last attempt to end.
	routingSeconds = 60
	payTimeout     = 90 * time.Second

	// maxResponseSize is large because lnd lists every attempt at a payment,
	// each with its whole route.
	maxResponseSize       = 4 << 20
	maxResponseHeaderSize = 64 << 10

	// maxConnections bounds the calls in progress. Others wait for their turn.
	maxConnections = 16
)
