package biscuit

import (
	"crypto/ed25519"
	"slices"
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

// BenchmarkRequest compares all that a server does for a one-block token with
// the two checks that no implementation can avoid: that of the block's
// signature, and that the proof is the secret of the block's next key. The two
// sides take turns and the ratio is of medians, so that a busy machine does not
// favour either.
func BenchmarkRequest(b *testing.B) {
	token := mint(`read("peers"); write("invites"); check if time($t), $t <= 2999-01-01T00:00:00Z`)
	text, root := token.Text(), testRoot.Public()
	policy := must.Get(Parse(`allow if right({id}, "invites"); allow if write("invites")`))
	request := func() bool {
		p := must.Get(policy.Bind(map[string]Term{"id": Integer(7)}))
		p = p.With(NewFact("time", Date(time.Now())), NewFact("method", String("invites.create")))
		return must.Get(Verify(text, root)).Authorize(p, Options{}) == nil
	}

	block := token.envelope.last()
	key, payload := ed25519.PublicKey(root.point), block.payload(nil)
	signatures := func() bool {
		next := ed25519.NewKeyFromSeed(token.envelope.proof)[ed25519.SeedSize:]
		return ed25519.Verify(key, payload, block.signature) && string(next) == block.nextKey.point
	}

	timed := func(f func() bool) float64 {
		start := time.Now()
		if !f() {
			b.Fatal("the token was refused")
		}
		return float64(time.Since(start))
	}
	var whole, bare []float64
	for b.Loop() {
		whole, bare = append(whole, timed(request)), append(bare, timed(signatures))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(whole), "ns/request")
	b.ReportMetric(median(bare), "ns/signatures")
	b.ReportMetric(median(whole)/median(bare), "ratio")
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// BenchmarkCostly shows how long each way of overspending can hold a server,
// and so whether the prices in steps are still in proportion.
func BenchmarkCostly(b *testing.B) {
	allow := must.Get(Parse("allow if true"))
	for name, block := range costlyBlocks() {
		b.Run(name, func(b *testing.B) {
			token := verified("", block)
			for b.Loop() {
				if token.Authorize(allow, Options{}) == nil {
					b.Fatal("the token was allowed")
				}
			}
		})
	}
}
