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
// will do as a sign of life, so nothing waits for this answer.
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
	// A peer that is not being read may have closed, which only a failed write shows.
	// Finding that out loses what the peer sent last, so it is done only for a room,
	// which must not list a peer that has gone.
	mayHaveGone := paused && c.account != nil
	switch {
	case (c.writing || c.broken) && time.Since(c.progress) >= c.limits.Silence/watchRounds*(watchRounds-1):
		return ErrNotReading
	case c.broken && mayHaveGone:
		return ErrNotReading
	case c.quiet == watchRounds-1:
		return ErrSilent
	case (c.quiet == 1 || mayHaveGone) && c.lastCall < math.MaxInt32:
		c.lastCall++
		c.sendLocked(flagJSON, c.lastCall, probe)
	}
	return nil
}
