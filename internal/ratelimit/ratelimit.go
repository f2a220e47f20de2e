// Package ratelimit tells visitors apart by their network address, and limits how
// often each may do something.
package ratelimit

import (
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"roomsrv/internal/expiring"
)

// A Key stands for one visitor. No limit applies to the empty Key.
type Key string

// KeyOf returns the Key for a remote address, with or without a port: the IPv4
// address, or the /64 that one IPv6 customer gets. Loopback has the empty Key,
// unless countLoopback is set.
func KeyOf(remote string, countLoopback bool) Key {
	addr, err := netip.ParseAddr(remote)
	if withPort, portErr := netip.ParseAddrPort(remote); portErr == nil {
		addr, err = withPort.Addr(), nil
	}
	switch addr = addr.Unmap(); {
	case err != nil:
		return "unknown"
	case addr.IsLoopback() && !countLoopback:
		return ""
	case addr.Is6():
		return Key(netip.PrefixFrom(addr, 64).Masked().String())
	default:
		return Key(addr.String())
	}
}

// maxTracked is how many visitors a Limiter remembers; beyond it, the one seen
// longest ago starts afresh.
const maxTracked = 20_000

// A Limiter allows each visitor a number of events in a period, all at once if
// they like. It is safe for concurrent use.
type Limiter struct {
	rate  rate.Limit
	burst int

	mu      sync.Mutex
	buckets *expiring.Table[Key, *rate.Limiter]
}

// NewLimiter returns a Limiter that allows n events in each period.
func NewLimiter(n int, period time.Duration) *Limiter {
	// A bucket that was left alone for a period is full, like a new one.
	buckets := expiring.New[Key, *rate.Limiter](maxTracked, period)
	return &Limiter{rate: rate.Limit(float64(n) / period.Seconds()), burst: n, buckets: buckets}
}

// Allow counts one event, unless it is one too many.
func (l *Limiter) Allow(key Key) bool {
	if key == "" {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket, ok := l.buckets.Get(key)
	if !ok {
		bucket = rate.NewLimiter(l.rate, l.burst)
	}
	l.buckets.Put("", key, bucket)
	return bucket.Allow()
}

// A Quota bounds how many of something are held at once, in all and by each
// visitor. It is safe for concurrent use.
type Quota struct {
	total, each int

	mu   sync.Mutex
	all  int
	held map[Key]int
}

// NewQuota returns a Quota of total, of which one visitor may hold each.
func NewQuota(total, each int) *Quota {
	return &Quota{total: total, each: each, held: map[Key]int{}}
}

// Take reports whether key got one more, which it must then give back.
func (q *Quota) Take(key Key) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.all >= q.total || key != "" && q.held[key] >= q.each {
		return false
	}
	q.all++
	q.held[key]++
	return true
}

// Release undoes a Take.
func (q *Quota) Release(key Key) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.all--
	if q.held[key]--; q.held[key] == 0 {
		delete(q.held, key)
	}
}
