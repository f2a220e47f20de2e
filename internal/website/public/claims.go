package public

import (
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"roomsrv/internal/expiring"
	"roomsrv/internal/ratelimit"
	"roomsrv/ssb"
)

const (
	maxClaims = 10_000
	// claimLifetime is how long a browser may take to come back from the app. From
	// then on, its cookie remembers the claim.
	claimLifetime = 24 * time.Hour
	maxKeyLength  = 64
)

// Claims tells a browser whether the claim of an invite was its own.
//
// The page of an invite for several people puts a random ticket in the URL that the
// app posts to, and the claim is kept under that ticket. An ID that is pasted into
// the form is kept under the invite's tag, so that other browsers do not take that
// claim for theirs.
type Claims struct {
	mu    sync.Mutex
	byKey *expiring.Table[string, ssb.ID]
}

// NewClaims returns an empty table.
func NewClaims() *Claims {
	return &Claims{byKey: expiring.New[string, ssb.ID](maxClaims, claimLifetime)}
}

func newTicket() string { return rand.Text() }

// add keeps a claim under a ticket or a tag, and counts it against the address that it came from.
func (c *Claims) add(from ratelimit.Key, key string, id ssb.ID) {
	if key == "" || len(key) > maxKeyLength {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byKey.Put(string(from), strings.Clone(key), id) // a substring would keep the whole URL in memory
}

func (c *Claims) find(key string) (ssb.ID, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byKey.Get(key)
}
