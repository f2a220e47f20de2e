package payment

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// Errors of a paid token.
var (
	ErrPaidRevoked = community.NewError(community.Forbidden, "paid_revoked", "", "the token was revoked")
	ErrPaidUsedUp  = community.NewError(community.Forbidden, "paid_used_up", "", "the token is used up")
)

// A Meter counts the uses of paid tokens, without a disk write for each.
//
// Where uses are limited, the stored count runs ahead of the true one: a batch of
// uses is written as spent before the first of them is allowed, and [Meter.Settle]
// gives back what is left of it. A crash can thus cost a holder the rest of one
// batch, and never grants a use twice. A batch is half of what the token has used
// since the last Settle, so a slow holder's count is exact and a fast one needs
// few writes. Where uses are not limited, the stored count lags.
//
// It is safe for concurrent use. A store must have only one.
type Meter struct {
	community *community.Community
	store     *store.Store
	settling  sync.Mutex // lets only one goroutine hold several accounts

	mu       sync.Mutex
	accounts map[string]*account // by token ID
}

// An account is a token that was used lately.
type account struct {
	mu       sync.Mutex
	stored   PaidToken // its Seq is 0 until it is loaded
	revision uint64    // at which it was loaded
	used     int       // the true count
	settled  int       // what that was when it was loaded or settled
	isClosed bool      // it has left the meter
}

// NewMeter returns a meter for the community's paid tokens.
func NewMeter(c *community.Community, s *store.Store) *Meter {
	return &Meter{community: c, store: s, accounts: map[string]*account{}}
}

// Use counts one use of a token that the caller has verified. The first use stores
// the token, whose number of uses is fixed from then on.
func (m *Meter) Use(ctx context.Context, t PaidToken) error {
	return m.with(ctx, t, func(a *account) error {
		limit := a.stored.Uses
		if limit > 0 && a.used >= limit {
			return ErrPaidUsedUp
		}
		if limit > 0 && a.used >= a.stored.Used {
			reserved := min(limit, a.used+max(1, (a.used-a.settled)/2))
			err := m.store.Update(ctx, func(tx store.Tx) error { return setTokenUsed(tx, a.stored.Seq, reserved) })
			if err != nil {
				return err
			}
			a.stored.Used = reserved
		}
		a.used++
		return nil
	})
}

// Refund undoes a Use for which the holder got nothing.
func (m *Meter) Refund(ctx context.Context, t PaidToken) error {
	return m.with(ctx, t, func(a *account) error {
		a.used--
		return nil
	})
}

// Check returns [ErrPaidRevoked] if a use that is under way must end.
func (m *Meter) Check(ctx context.Context, t PaidToken) error {
	return m.with(ctx, t, func(*account) error { return nil })
}

// with runs f on the token's account, unless the token is revoked.
func (m *Meter) with(ctx context.Context, t PaidToken, f func(*account) error) error {
	a := m.lock(t.ID)
	defer a.mu.Unlock()
	if revision := m.community.Revision(); a.stored.Seq == 0 || a.revision != revision {
		stored, err := m.load(ctx, t)
		if err != nil {
			return err
		}
		if a.stored.Seq == 0 {
			a.used, a.settled = stored.Used, stored.Used
		}
		a.stored, a.revision = stored, revision
	}
	if a.stored.Revoked {
		return ErrPaidRevoked
	}
	return f(a)
}

// lock returns the open account of a token, locked.
func (m *Meter) lock(id []byte) *account {
	for {
		m.mu.Lock()
		a := m.accounts[string(id)]
		if a == nil {
			a = new(account)
			m.accounts[string(id)] = a
		}
		m.mu.Unlock()
		a.mu.Lock()
		if !a.isClosed {
			return a
		}
		a.mu.Unlock()
	}
}

// load returns the stored token, after storing it if it is new.
func (m *Meter) load(ctx context.Context, t PaidToken) (PaidToken, error) {
	stored, err := tokenByID(m.store.View(ctx), t.ID)
	if !errors.Is(err, store.ErrNotFound) {
		return stored, err
	}
	t.Created = time.Now()
	err = m.store.Update(ctx, func(tx store.Tx) (err error) {
		t.Seq, err = addToken(tx, t)
		return err
	})
	return t, err
}

// Settle stores every true count, and forgets the tokens whose count was stored
// already. Call it every few seconds, and after the last use.
func (m *Meter) Settle(ctx context.Context) error {
	m.settling.Lock()
	defer m.settling.Unlock()
	m.mu.Lock()
	accounts := maps.Clone(m.accounts)
	m.mu.Unlock()

	var due []*account
	for id, a := range accounts {
		a.mu.Lock()
		if a.used != a.stored.Used {
			due = append(due, a)
			defer a.mu.Unlock() // a use must not draw on a batch that is being given back
			continue
		}
		m.mu.Lock()
		delete(m.accounts, id)
		m.mu.Unlock()
		a.isClosed = true
		a.mu.Unlock()
	}
	if len(due) == 0 {
		return nil
	}
	err := m.store.Update(ctx, func(tx store.Tx) error {
		for _, a := range due {
			if err := setTokenUsed(tx, a.stored.Seq, a.used); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, a := range due {
		a.stored.Used, a.settled = a.used, a.used
	}
	return nil
}
