package gate

import (
	"context"
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"

	"roomsrv/internal/expiring"
)

func TestAMakerPushesOutOnlyTheirOwnBiscuits(t *testing.T) {
	g := &Gate{passes: expiring.New[passKey, *pass](maxPasses, passTTL), receipts: expiring.New[string, []receipt](maxPasses, passTTL)}
	key := func(n byte) passKey { return passKey{digest: [32]byte{n}} }
	g.remember("", key(0), &pass{holder: "bob", biscuit: &heldBiscuit{size: minBiscuitSize}})
	for n := range byte(100) {
		g.remember("", key(n+1), &pass{holder: "alice", biscuit: &heldBiscuit{size: maxBiscuitBytes / 4}})
	}
	var kept []byte
	for n := range byte(101) {
		if _, ok := g.passes.Get(key(n)); ok {
			kept = append(kept, n)
		}
	}
	if !slices.Equal(kept, []byte{0, 97, 98, 99, 100}) {
		t.Errorf("kept %v; want bob's, and alice's newest four", kept)
	}
}

func TestAChangeRunsNoDatalog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		vs := newVisits(Settings{Requests: 8, RequestsPerAddress: 8})
		open := func(holder string, verdict error) context.Context {
			ctx, cancel := context.WithCancelCause(t.Context())
			// This Biscuit has no token, so that evaluating it would panic.
			p := &pass{holder: holder, biscuit: new(heldBiscuit), holds: func(context.Context) error { return verdict }}
			vs.add(&visit{pass: p, cancel: cancel, w: httptest.NewRecorder()})
			return ctx
		}
		bystander, banned := open("alice", nil), open("bob", errEnded)
		go vs.patrol(t.Context())
		vs.wake()
		synctest.Wait()
		if bystander.Err() != nil || banned.Err() == nil {
			t.Errorf("the bystander has %v, and the banned member %v", bystander.Err(), banned.Err())
		}
	})
}
