package room

import (
	"slices"
	"time"
)

// The history covers one day, and is kept in memory only.
const (
	SampleInterval = 15 * time.Minute
	HistoryLength  = int(24 * time.Hour / SampleInterval)
)

// A Sample sums up one SampleInterval.
type Sample struct {
	Online  int // the most keys at once
	Relayed int64
}

// history is under Room.mu.
type history struct {
	past    []Sample
	peak    int   // of the interval under way
	relayed int64 // before it
}

// History returns the last day, the oldest first. The last is still under way.
func (r *Room) History() []Sample {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append(slices.Clone(r.history.past), Sample{r.history.peak, r.rpc.Meter.Relayed() - r.history.relayed})
}

func (r *Room) sample() {
	for tick := time.Tick(SampleInterval); ; {
		select {
		case <-r.ctx.Done():
			return
		case <-tick:
		}
		past := r.History()
		r.mu.Lock()
		r.history = history{
			past: past[max(0, len(past)+1-HistoryLength):], peak: len(r.people),
			relayed: r.history.relayed + past[len(past)-1].Relayed,
		}
		r.mu.Unlock()
	}
}
