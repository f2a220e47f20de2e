package gate

import (
	"sync"
	"time"

	"roomsrv/internal/expiring"
	"roomsrv/internal/ratelimit"
)

// A grant that drops out of the cache only costs checking its credentials again.
const (
	maxGrants = 10_000
	grantTTL  = 10 * time.Minute
)

// A grantKey names credentials, and what they were checked for.
type grantKey struct {
	service    *service
	kind       credentialKind
	capability string
	digest     [32]byte
}

type credentialKind int

const (
	kindSession credentialKind = iota
	kindBiscuit
	kindPaid
)

// A grantCache is safe for concurrent use.
type grantCache struct {
	mu       sync.Mutex
	grants   *expiring.Table[grantKey, *grant]
	biscuits *expiring.Table[string, []cachedBiscuit] // by holder, the newest first
}

// A cachedBiscuit names one of the grants, without keeping it in memory.
type cachedBiscuit struct {
	key  grantKey
	size int
}

func newGrantCache() *grantCache {
	return &grantCache{
		grants:   expiring.New[grantKey, *grant](maxGrants, grantTTL),
		biscuits: expiring.New[string, []cachedBiscuit](maxGrants, grantTTL),
	}
}

func (c *grantCache) get(key grantKey) (*grant, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.grants.Get(key)
}

// put keeps a grant. For a Biscuit, the oldest of the same maker make way.
func (c *grantCache) put(client ratelimit.Key, key grantKey, g *grant) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.grants.Put(string(client), key, g)
	if g.biscuit == nil {
		return
	}
	older, _ := c.biscuits.Get(g.holder)
	kept, size := []cachedBiscuit{{key, g.biscuit.size}}, g.biscuit.size
	for _, b := range older {
		if b.key == key {
			continue
		}
		size += b.size
		if size <= maxBiscuitBytes {
			kept = append(kept, b)
		} else {
			c.grants.Delete(b.key)
		}
	}
	c.biscuits.Put("", g.holder, kept)
}
