package flow

import (
	"sync"

	"roomsrv/internal/ratelimit"
)

// A pool bounds memory. One address may use a quarter of it, and one IPv6 /48 half.
type pool struct {
	limit int

	mu        sync.Mutex
	total     int
	used      map[ratelimit.Key]int // by address, and by network
	evictable map[*Hold]struct{}
}

func newPool(limit int) *pool {
	return &pool{limit: limit, used: map[ratelimit.Key]int{}, evictable: map[*Hold]struct{}{}}
}

// A Charge is memory that counts against a pool until it is released.
type Charge struct {
	pool  *pool
	payer *Account
	hold  *Hold // set instead of pool and payer, if the memory is part of a Hold
	size  int
}

// ChargeQueue charges memory that is queued, even if the account IsFull. It may be
// called on nil.
func (a *Account) ChargeQueue(size int) Charge {
	if a == nil {
		return Charge{}
	}
	p := a.class().queued
	p.add(a, size)
	return Charge{pool: p, payer: a, size: size}
}

// IsFull reports whether the pool of ChargeQueue, or the account's share of it, is
// used up. It may be called on nil.
func (a *Account) IsFull() bool {
	if a == nil {
		return false
	}
	p := a.class().queued
	p.mu.Lock()
	defer p.mu.Unlock()
	_, over := p.overLocked(a, 1)
	return over
}

// Release gives the memory back. The zero Charge has none.
func (c Charge) Release() {
	switch {
	case c.hold != nil:
		c.hold.shrink(c.size)
	case c.pool != nil:
		c.pool.add(c.payer, -c.size)
	}
}

func (p *pool) add(payer *Account, size int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.addLocked(payer, size)
}

func (p *pool) addLocked(payer *Account, size int) {
	p.total += size
	for _, key := range [...]ratelimit.Key{payer.address, payer.network} {
		if key == "" {
			continue
		}
		p.used[key] += size
		if p.used[key] == 0 {
			delete(p.used, key)
		}
	}
}

// overLocked reports whether size more would pass a limit, and whose: that of the
// address, of the network, or with the empty Key, of the whole pool.
func (p *pool) overLocked(payer *Account, size int) (whose ratelimit.Key, over bool) {
	switch {
	case payer.address != "" && p.used[payer.address]+size > p.limit/4:
		return payer.address, true
	case payer.network != "" && p.used[payer.network]+size > p.limit/2:
		return payer.network, true
	default:
		return "", p.total+size > p.limit
	}
}

// A Hold is the memory that one tunnel uses beyond its queue, so that the sender
// need not wait. It is safe for concurrent use.
type Hold struct {
	pool  *pool
	payer *Account
	evict func()

	// Under pool.mu.
	size    int
	evicted bool
}

// MaxHold returns how many bytes one tunnel may have queued in all.
func (a *Account) MaxHold() int { return a.policy.maxHold }

// NewHold returns an empty hold that is charged to a. If evict is not nil,
// a full pool may call it, in a goroutine of its own, to end the tunnel in favour
// of a tunnel that holds less. So peers who fill a pool do not keep others out of it.
func (a *Account) NewHold(evict func()) *Hold {
	return &Hold{pool: a.class().held, payer: a, evict: evict}
}

// Grow charges size more, unless there is no space.
func (h *Hold) Grow(size int) (_ Charge, ok bool) {
	p := h.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	if h.evicted {
		return Charge{}, false
	}
	if whose, over := p.overLocked(h.payer, size); over {
		victim := p.largestLocked(whose)
		if victim == nil || victim.size <= h.size+size {
			return Charge{}, false
		}
		victim.resizeLocked(-victim.size)
		victim.evicted = true
		go victim.evict()
	}
	h.resizeLocked(size)
	return Charge{hold: h, size: size}, true
}

func (h *Hold) shrink(size int) {
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	if !h.evicted {
		h.resizeLocked(-size)
	}
}

func (h *Hold) resizeLocked(change int) {
	p := h.pool
	h.size += change
	p.addLocked(h.payer, change)
	if h.size > 0 && h.evict != nil {
		p.evictable[h] = struct{}{}
	} else {
		delete(p.evictable, h)
	}
}

// largestLocked returns the largest hold that may be evicted, among those of an
// address or a network, or among all for the empty Key.
func (p *pool) largestLocked(whose ratelimit.Key) (largest *Hold) {
	for h := range p.evictable {
		inScope := whose == "" || whose == h.payer.address || whose == h.payer.network
		if inScope && (largest == nil || h.size > largest.size) {
			largest = h
		}
	}
	return largest
}
