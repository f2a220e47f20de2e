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
	claimLifetime   = 24 * time.Hour
	maxTicketLength = 64
)

// Claims tells a browser which claim of a shared invite was its own. The page puts
// a random ticket in the URL that the app posts to, and the claim is kept under it.
type Claims struct {
	mu       sync.Mutex
	byTicket *expiring.Table[string, ssb.ID]
}

// NewClaims returns an empty table.
func NewClaims() *Claims {
	return &Claims{byTicket: expiring.New[string, ssb.ID](maxClaims, claimLifetime)}
}

func newTicket() string { return rand.Text() }

// add keeps a claim that came from an address, if it has a ticket.
func (c *Claims) add(from ratelimit.Key, ticket string, id ssb.ID) {
	if ticket == "" || len(ticket) > maxTicketLength {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byTicket.Put(string(from), strings.Clone(ticket), id) // without the rest of the request's URL
}

func (c *Claims) find(ticket string) (ssb.ID, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byTicket.Get(ticket)
}
