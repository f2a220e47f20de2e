package muxrpc

import (
	"math"
	"time"
)

// watchRounds is how often the watchdog looks within Limits.Silence. A peer that
// falls silent is heard in the first round, called in the second, and dropped in
// the fourth.
const watchRounds = 4

// probe is a call that every SSB peer answers, if only with a refusal. Any frame
// will do as a sign of life, so nothing waits for this answer. A peer that is not
// being read is called too: if it has gone, the write fails.
var probe = []byte(`{"name":["tunnel","ping"],"args":[],"type":"async"}`)

func (c *Conn) watch() {
	c.mu.Lock()
	closing := c.reason != nil
	var verdict error
	if !closing {
		c.watchdog.Reset(c.limits.Silence / watchRounds)
		verdict = c.checkPeerLocked()
	}
	c.mu.Unlock()

	if closing {
		c.closeTransport()
	} else if verdict != nil {
		c.Hangup(verdict)
	}
}

func (c *Conn) checkPeerLocked() error {
	paused := c.paused.Load()
	c.quiet++
	if c.heard.Swap(false) || paused {
		c.quiet = 0
	}
	switch {
	case (c.writing || c.broken) && time.Since(c.progress) >= c.limits.Silence/watchRounds*(watchRounds-1):
		return ErrNotReading
	case c.broken && paused: // it has gone, and the reader may take long to find that out
		return ErrNotReading
	case c.quiet == watchRounds-1:
		return ErrSilent
	case (c.quiet == 1 || paused) && c.lastCall < math.MaxInt32:
		c.lastCall++
		c.sendLocked(flagJSON, c.lastCall, probe)
	}
	return nil
}
