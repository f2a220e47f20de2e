package payment

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/communitytest"
)

var (
	ada = communitytest.By(communitytest.Ada)
	moe = communitytest.By(communitytest.Moe)
)

func paidToken(id byte, uses int) PaidToken {
	return PaidToken{ID: []byte{id}, PaymentHash: []byte{id}, Service: "api", Uses: uses, Expires: time.Now().Add(time.Hour)}
}

// useUp uses a token from several goroutines, beside settling, and returns how often it worked.
func useUp(v *communitytest.Village, m *Meter, token PaidToken) int {
	var allowed atomic.Int64
	var running sync.WaitGroup
	for range 4 {
		running.Go(func() {
			for m.Use(v.T.Context(), token) == nil {
				if allowed.Add(1)%97 == 0 {
					v.Want(m.Settle(v.T.Context()), nil)
				}
			}
		})
	}
	running.Wait()
	v.Want(m.Use(v.T.Context(), token), ErrPaidUsedUp)
	return int(allowed.Load())
}

func TestMeter(t *testing.T) {
	communitytest.Run(t, "a crash costs at most half of the latest uses, and grants nothing twice", func(t *testing.T, v *communitytest.Village) {
		for i, c := range []struct {
			uses, used, left int
			settles          bool
		}{{5, 3, 2, false}, {1000, 100, 859, false}, {1000, 100, 900, true}, {101, 100, 0, false}} {
			token, m := paidToken(byte(i), c.uses), NewMeter(v.Community, v.Store)
			for range c.used {
				v.Want(m.Use(t.Context(), token), nil)
			}
			if c.settles {
				v.Want(m.Settle(t.Context()), nil)
			}
			token.Uses = 1_000_000 // a later setting changes nothing
			if left := useUp(v, NewMeter(v.Community, v.Store), token); left != c.left {
				t.Errorf("%+v: %d uses were left", c, left)
			}
		}
	})

	communitytest.Run(t, "only an admin revokes, and an idle token is forgotten", func(t *testing.T, v *communitytest.Village) {
		token, m := paidToken(1, 0), NewMeter(v.Community, v.Store)
		v.Want(m.Use(t.Context(), token), nil)
		v.Want(RevokeToken(t.Context(), v.Community, moe, 1), community.ErrForbidden)
		v.Want(RevokeToken(t.Context(), v.Community, ada, 1), nil)
		v.Want(m.Check(t.Context(), token), ErrPaidRevoked)
		for range 2 {
			v.Want(m.Settle(t.Context()), nil)
		}
		listed, err := ListTokens(t.Context(), v.Community, ada, store.Page{})
		if err != nil || len(listed) != 1 || listed[0].Used != 1 || len(m.accounts) != 0 {
			t.Errorf("the list is %+v, %v, and %d accounts are open", listed, err, len(m.accounts))
		}
	})
}
