package community

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roomsrv/internal/store"
)

func paidToken(id byte, uses int) store.PaidToken {
	return store.PaidToken{ID: []byte{id}, PaymentHash: []byte{id}, Service: "api", Uses: uses, Expires: time.Now().Add(time.Hour)}
}

// useUp uses a token from several goroutines, beside settling, and returns how often it worked.
func (v *village) useUp(m *Meter, token store.PaidToken) int {
	var allowed atomic.Int64
	var running sync.WaitGroup
	for range 4 {
		running.Go(func() {
			for m.Use(v.t.Context(), token) == nil {
				if allowed.Add(1)%97 == 0 {
					v.want(m.Settle(v.t.Context()), nil)
				}
			}
		})
	}
	running.Wait()
	v.want(m.Use(v.t.Context(), token), ErrPaidUsedUp)
	return int(allowed.Load())
}

func TestMeter(t *testing.T) {
	inVillage(t, "a crash costs at most half of the latest uses, and grants nothing twice", func(t *testing.T, v *village) {
		for i, c := range []struct {
			uses, used, left int
			settles          bool
		}{{5, 3, 2, false}, {1000, 100, 859, false}, {1000, 100, 900, true}, {101, 100, 0, false}} {
			token, m := paidToken(byte(i), c.uses), NewMeter(v.Community)
			for range c.used {
				v.want(m.Use(t.Context(), token), nil)
			}
			if c.settles {
				v.want(m.Settle(t.Context()), nil)
			}
			token.Uses = 1_000_000 // a later setting changes nothing
			if left := v.useUp(NewMeter(v.Community), token); left != c.left {
				t.Errorf("%+v: %d uses were left", c, left)
			}
		}
	})

	inVillage(t, "only an admin revokes, and an idle token is forgotten", func(t *testing.T, v *village) {
		token, m := paidToken(1, 0), NewMeter(v.Community)
		v.want(m.Use(t.Context(), token), nil)
		v.want(v.RevokePaidToken(t.Context(), by(moe), 1), ErrForbidden)
		v.want(v.RevokePaidToken(t.Context(), by(ada), 1), nil)
		v.want(m.Check(t.Context(), token), ErrPaidRevoked)
		for range 2 {
			v.want(m.Settle(t.Context()), nil)
		}
		listed, err := v.PaidTokens(t.Context(), by(ada), store.Page{})
		if err != nil || len(listed) != 1 || listed[0].Used != 1 || len(m.accounts) != 0 {
			t.Errorf("the list is %+v, %v, and %d accounts are open", listed, err, len(m.accounts))
		}
	})
}
