package gate

import (
	"context"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
)

func TestAMakerPushesOutOnlyTheirOwnBiscuits(t *testing.T) {
	cache := newGrantCache()
	key := func(n byte) grantKey { return grantKey{digest: [32]byte{n}} }
	cache.put("", key(0), &grant{holder: "bob", biscuit: &heldBiscuit{size: minBiscuitSize}})
	for n := range byte(100) {
		cache.put("", key(n+1), &grant{holder: "alice", biscuit: &heldBiscuit{size: maxBiscuitBytes / 4}})
	}
	var kept []byte
	for n := range byte(101) {
		if _, ok := cache.get(key(n)); ok {
			kept = append(kept, n)
		}
	}
	if !slices.Equal(kept, []byte{0, 97, 98, 99, 100}) {
		t.Errorf("kept %v; want bob's, and alice's newest four", kept)
	}
}

func TestAChangeRunsNoDatalog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := newOpenRequests(Limits{Requests: 8, RequestsPerAddress: 8})
		wiki := &service{Service: &Service{Name: "wiki"}}
		requests.setServices(map[string]*service{"wiki": wiki})
		open := func(holder string, verdict error) context.Context {
			ctx, cancel := context.WithCancelCause(t.Context())
			// This Biscuit has no token, so that evaluating it would panic.
			g := &grant{holder: holder, biscuit: new(heldBiscuit), check: func(context.Context) error { return verdict }}
			requests.add(&openRequest{service: wiki, grant: g, cancel: cancel, w: httptest.NewRecorder()})
			return ctx
		}
		bystander, banned := open("alice", nil), open("bob", errEnded)
		go requests.revalidate(t.Context())
		requests.notify()
		synctest.Wait()
		if bystander.Err() != nil || banned.Err() == nil {
			t.Errorf("the bystander has %v, and the banned member %v", bystander.Err(), banned.Err())
		}
	})
}
