package oidc

import (
	"sync"

	"roomsrv/internal/expiring"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
)

// pendingRequests wait for a member to sign in. Anyone can add one, so they are kept
// in memory, in a table where an address that floods it loses only its own requests.
// It is safe for concurrent use.
type pendingRequests struct {
	mu    sync.Mutex
	table *expiring.Table[string, authRequest]
}

func newPendingRequests() *pendingRequests {
	return &pendingRequests{table: expiring.New[string, authRequest](maxPending, pendingTTL)}
}

func (p *pendingRequests) add(from ratelimit.Key, req authRequest) (id string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	id = secret.New()
	p.table.Put(string(from), id, req)
	return id
}

func (p *pendingRequests) get(id string) (authRequest, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.table.Get(id)
}

// remove reports whether the request was still there. Of two tabs that come back at
// once, only one may answer the app.
func (p *pendingRequests) remove(id string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, found := p.table.Get(id)
	p.table.Delete(id)
	return found
}
