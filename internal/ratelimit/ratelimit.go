// Package ratelimit tells visitors apart by their network address, and limits how
// often each may do something, and how much each may hold.
package ratelimit

import (
	"net/netip"
	"strings"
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

// Network returns the /48 of an IPv6 visitor, and otherwise the empty Key. One
// person can have a whole /48, and so be 65,536 visitors.
func (k Key) Network() Key {
	if !strings.HasSuffix(string(k), "/64") {
		return ""
	}
	prefix, err := netip.ParsePrefix(string(k))
	if err != nil {
		return ""
	}
	return Key(netip.PrefixFrom(prefix.Addr(), 48).Masked().String())
}

// networkShares is how many visitors' shares one Network gets in all.
const networkShares = 4

// maxTracked is how many visitors a Limiter remembers; beyond it, one that was
// seen long ago starts afresh.
const maxTracked = 20_000

// A Limiter allows each visitor a number of events in a period, all at once if
// they like. It is safe for concurrent use.
type Limiter struct {
	rate   rate.Limit
	burst  int
	period time.Duration

	mu      sync.Mutex
	buckets *expiring.Table[Key, *rate.Limiter]
}

// NewLimiter returns a Limiter that allows n events in each period.
func NewLimiter(n int, period time.Duration) *Limiter {
	// A bucket that was left alone for two periods is out of debt and full, like a new one.
	buckets := expiring.New[Key, *rate.Limiter](maxTracked, 2*period)
	return &Limiter{rate: rate.Limit(float64(n) / period.Seconds()), burst: n, period: period, buckets: buckets}
}

// Allow counts one event, unless it is one too many.
func (l *Limiter) Allow(key Key) bool {
	for _, bucket := range l.bucketsOf(key) {
		if !bucket.Allow() {
			return false
		}
	}
	return true
}

// Charge counts n events, and returns how long the visitor must wait until they are
// within the limit. If that is longer than the period, it counts nothing and returns
// the period, so that a debt does not long outlast whoever ran it up.
func (l *Limiter) Charge(key Key, n int) (wait time.Duration, charged bool) {
	now := time.Now()
	var reservations []*rate.Reservation
	for _, bucket := range l.bucketsOf(key) {
		r := bucket.ReserveN(now, min(n, l.burst))
		reservations, wait = append(reservations, r), max(wait, r.DelayFrom(now))
	}
	if wait <= l.period {
		return wait, true
	}
	for _, r := range reservations {
		r.CancelAt(now)
	}
	return l.period, false
}

// Spent reports whether a visitor has nothing left for now.
func (l *Limiter) Spent(key Key) bool {
	for _, bucket := range l.bucketsOf(key) {
		if bucket.Tokens() < 1 {
			return true
		}
	}
	return false
}

// bucketsOf returns the visitor's own bucket, and then their network's.
func (l *Limiter) bucketsOf(key Key) []*rate.Limiter {
	if key == "" {
		return nil
	}
	network := key.Network()
	l.mu.Lock()
	defer l.mu.Unlock()
	buckets := []*rate.Limiter{l.bucketLocked(network, key, 1)}
	if network != "" {
		buckets = append(buckets, l.bucketLocked("", network, networkShares))
	}
	return buckets
}

func (l *Limiter) bucketLocked(owner, key Key, shares int) *rate.Limiter {
	bucket, ok := l.buckets.Get(key)
	if !ok {
		bucket = rate.NewLimiter(l.rate*rate.Limit(shares), l.burst*shares)
	}
	l.buckets.Put(string(owner), key, bucket)
	return bucket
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

// Full reports whether Take would refuse key.
func (q *Quota) Full(key Key) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.fullLocked(key)
}

func (q *Quota) fullLocked(key Key) bool {
	return q.all >= q.total || key != "" && (q.held[key] >= q.each || q.held[key.Network()]/networkShares >= q.each)
}

// Take reports whether key got one more, which it must then give back.
func (q *Quota) Take(key Key) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.fullLocked(key) {
		return false
	}
	q.addLocked(key, +1)
	return true
}

// Release undoes a Take.
func (q *Quota) Release(key Key) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.addLocked(key, -1)
}

func (q *Quota) addLocked(key Key, n int) {
	q.all += n
	for _, k := range [...]Key{key, key.Network()} {
		q.held[k] += n
		if k == "" || q.held[k] == 0 {
			delete(q.held, k)
		}
	}
}
