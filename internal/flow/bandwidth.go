package flow

import (
	"sync"
	"time"
)

// A Bandwidth limits the rate of tunnel data. Writers get their turns in the order
// in which they reserve them. It is safe for concurrent use.
type Bandwidth struct {
	bytesPerSecond int

	mu       sync.Mutex
	reserved time.Time // the end of the last turn
}

// newBandwidth returns nil for a rate of 0, which is no limit.
func newBandwidth(bytesPerSecond int) *Bandwidth {
	if bytesPerSecond == 0 {
		return nil
	}
	return &Bandwidth{bytesPerSecond: bytesPerSecond}
}

// Reserve returns when n bytes may be written.
func (b *Bandwidth) Reserve(n int) time.Time {
	const largestWrite = 64 << 10
	burst := max(b.timeFor(largestWrite), 100*time.Millisecond)
	b.mu.Lock()
	defer b.mu.Unlock()
	if earliest := time.Now().Add(-burst); b.reserved.Before(earliest) {
		b.reserved = earliest
	}
	b.reserved = b.reserved.Add(b.timeFor(n))
	return b.reserved
}

// Refund gives back n bytes that were reserved and not written. Otherwise peers who
// connect, reserve and leave could use up the bandwidth for hours ahead.
func (b *Bandwidth) Refund(n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.reserved = b.reserved.Add(-b.timeFor(n))
}

func (b *Bandwidth) timeFor(n int) time.Duration {
	return time.Duration(n) * time.Second / time.Duration(b.bytesPerSecond)
}
