package room

import (
	"context"
	"slices"
	"time"

	"roomsrv/internal/store"
)

// The history covers one day.
const (
	SampleInterval = 15 * time.Minute
	HistoryLength  = int(historySpan / SampleInterval)

	historySpan = 24 * time.Hour
	// saveInterval is the most of the history that a crash loses.
	saveInterval = time.Minute
)

// history is under Room.mu.
type history struct {
	past []store.Sample

	// The interval under way.
	start   time.Time
	peak    int
	relayed int64 // taken from the meter's count, this leaves the interval's bytes
}

// History returns a sample for each interval of the last day, the oldest first. The
// last is still under way, and those in which the room did not run are zero.
func (r *Room) History() []store.Sample {
	r.mu.Lock()
	defer r.mu.Unlock()
	day := make([]store.Sample, HistoryLength)
	for _, s := range r.history.past {
		age := int(r.history.start.Sub(s.Start) / SampleInterval)
		if 0 < age && age < HistoryLength {
			day[HistoryLength-1-age] = s
		}
	}
	day[HistoryLength-1] = r.currentSampleLocked()
	return day
}

func (r *Room) currentSampleLocked() store.Sample {
	h := &r.history
	return store.Sample{Start: h.start, Online: h.peak, Relayed: r.rpc.Meter.Relayed() - h.relayed}
}

// loadHistory goes on from where the last run stopped. Call it before anyone connects.
func (r *Room) loadHistory() {
	past, err := r.Community.Samples(r.ctx)
	if err != nil {
		r.Log.Warn("the overview's charts start empty", "error", err)
	}
	r.history = history{past: past, start: time.Now().Truncate(SampleInterval)}
	for _, s := range past {
		if s.Start.Equal(r.history.start) {
			r.history.peak, r.history.relayed = s.Online, -s.Relayed
		}
	}
}

// saveHistory stores the sample under way now and then, and when the room closes.
func (r *Room) saveHistory() {
	var saved store.Sample
	tick := time.Tick(saveInterval)
	for r.ctx.Err() == nil {
		select {
		case <-r.ctx.Done():
		case <-tick:
		}
		s := r.takeSample()
		if s == saved || s.Online == 0 && s.Relayed == 0 {
			continue
		}
		saved = s
		if err := r.Community.SaveSample(context.WithoutCancel(r.ctx), s, historySpan); err != nil {
			r.Log.Warn("storing the overview's charts", "error", err)
		}
	}
}

// takeSample returns the sample under way. If its interval is over, it begins the next.
func (r *Room) takeSample() store.Sample {
	r.mu.Lock()
	defer r.mu.Unlock()
	s, start := r.currentSampleLocked(), time.Now().Truncate(SampleInterval)
	if !start.Equal(s.Start) {
		isOld := func(old store.Sample) bool { return start.Sub(old.Start) >= historySpan }
		r.history = history{
			past:  append(slices.DeleteFunc(r.history.past, isOld), s),
			start: start, peak: len(r.people), relayed: r.history.relayed + s.Relayed,
		}
	}
	return s
}
