package room

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"roomsrv/ssb"
)

// Keys are free, so the usage of only so many is remembered: those who used most.
const (
	maxUsageKeys  = 10_000 // in the interval under way
	keptUsageKeys = 100    // of each earlier one
)

// Usage is the tunnel data of one key, in bytes.
type Usage struct {
	ID             ssb.ID
	Sent, Received int64
}

// Total returns the bytes in both directions.
func (u Usage) Total() int64 { return u.Sent + u.Received }

// usageByKey sums up some time.
type usageByKey map[ssb.ID]Usage

func (m usageByKey) add(u Usage) {
	m[u.ID] = Usage{u.ID, m[u.ID].Sent + u.Sent, m[u.ID].Received + u.Received}
}

// top returns up to n keys, the heaviest first.
func (m usageByKey) top(n int) []Usage {
	all := slices.SortedFunc(maps.Values(m), func(a, b Usage) int {
		return cmp.Or(cmp.Compare(b.Total(), a.Total()), bytes.Compare(a.ID[:], b.ID[:]))
	})
	return all[:min(n, len(all))]
}

func (m usageByKey) trimmed(n int) usageByKey {
	kept := usageByKey{}
	for _, u := range m.top(n) {
		kept.add(u)
	}
	return kept
}

// usageLog holds the usage in each SampleInterval of the last day. It is never
// stored, since it tells who was active when.
type usageLog struct {
	mu        sync.Mutex
	intervals []usageInterval // the oldest first
}

type usageInterval struct {
	start time.Time
	keys  usageByKey
}

// collect moves into the log what some connections have used since it last did.
func (l *usageLog) collect(peers ...*peer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	current := l.currentLocked()
	for _, p := range peers {
		u := Usage{p.id, p.account.Sent.Swap(0), p.account.Received.Swap(0)}
		if u.Total() == 0 {
			continue
		}
		if len(current.keys) >= maxUsageKeys {
			current.keys = current.keys.trimmed(maxUsageKeys / 2)
		}
		current.keys.add(u)
	}
}

// currentLocked returns the interval under way, and begins it if need be.
func (l *usageLog) currentLocked() *usageInterval {
	start, last := time.Now().Truncate(SampleInterval), len(l.intervals)-1
	if last >= 0 && l.intervals[last].start.Equal(start) {
		return &l.intervals[last]
	}
	if last >= 0 {
		l.intervals[last].keys = l.intervals[last].keys.trimmed(keptUsageKeys)
	}
	isOld := func(i usageInterval) bool { return start.Sub(i.start) > historySpan }
	l.intervals = append(slices.DeleteFunc(l.intervals, isOld), usageInterval{start, usageByKey{}})
	return &l.intervals[len(l.intervals)-1]
}

// since sums up the intervals that end after a time.
func (l *usageLog) since(t time.Time) usageByKey {
	l.mu.Lock()
	defer l.mu.Unlock()
	sum := usageByKey{}
	for _, interval := range l.intervals {
		if interval.start.Add(SampleInterval).After(t) {
			for _, u := range interval.keys {
				sum.add(u)
			}
		}
	}
	return sum
}

// TopUsage returns the n keys with the most tunnel data in the last span of time, the
// heaviest first, connected or not. The span is rounded up to whole intervals.
func (r *Room) TopUsage(span time.Duration, n int) []Usage {
	r.collectUsage()
	return r.usage.since(time.Now().Add(-span)).top(n)
}

func (r *Room) collectUsage() {
	r.mu.Lock()
	peers := slices.Collect(maps.Values(r.peers))
	r.mu.Unlock()
	r.usage.collect(peers...)
}

// trackUsage puts the usage of open connections in the right interval, to within a
// minute, until the room closes.
func (r *Room) trackUsage() {
	for tick := time.Tick(time.Minute); ; {
		select {
		case <-r.ctx.Done():
			return
		case <-tick:
			r.collectUsage()
		}
	}
}
