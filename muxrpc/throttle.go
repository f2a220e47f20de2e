package muxrpc

import (
	"time"

	"roomsrv/internal/readbuf"
)

const (
	// frameCost is what a frame is charged beside its bytes, for the work that even
	// the smallest call takes.
	frameCost = 192
	// throttleTick is the interval at which throttled readers wake. Calls cost several
	// times less when they are served in a batch than when each wakes the process.
	throttleTick = 250 * time.Millisecond
)

// chargeCall charges a frame to the account before its body is read, and waits
// until the account can afford it. Refusing the call would save little, since
// reading it is most of the cost.
func (c *Conn) chargeCall(h header) error {
	for left := frameCost + int(h.length); c.account != nil && left > 0; {
		n := min(left, readbuf.Size)
		wait, charged := c.account.ChargeCalls(n)
		if charged {
			left -= n
		}
		if wait > 0 && !c.throttle(wait) {
			return ErrClosed
		}
	}
	return nil
}

// throttle pauses the reader for at least d, and reports false if the connection
// ends meanwhile.
func (c *Conn) throttle(d time.Duration) bool {
	c.uncork()
	c.paused.Store(true)
	defer c.resume()
	tick := time.Now().Add(d + throttleTick).Truncate(throttleTick)
	select {
	case <-time.After(time.Until(tick)):
		return true
	case <-c.ctx.Done():
		return false
	}
}
