package gate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func derive(t *testing.T, authorization, code string) string {
	t.Helper()
	token, err := biscuit.Decode(strings.TrimPrefix(authorization, "Bearer "))
	must(t, err)
	token, err = token.Attenuate(biscuit.MustParse(code))
	must(t, err)
	return "Bearer " + token.Text()
}

func authorizedBy(line string) http.Header { return http.Header{"Authorization": {line}} }

func TestNoHolderTakesAllSlots(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "role = 'member'; price_sat = 1; token_uses = 3"}, "--limits-gate-requests=8")
	b, api := f.Browser(), f.url("api", "/")
	alice, first, last := f.Add("alice", store.RoleMember), f.buy("api"), f.buy("api")
	alices := f.entered(alice, "api")

	firstEnds := f.openStreams(b, "api", authorizedBy(first))
	b.Get(api, "Authorization", narrow(t, first, "note=a")).Expect(http.StatusTooManyRequests)
	f.openStreams(b, "api", authorizedBy(f.buy("api")))
	f.openStreams(b, "api", authorizedBy(f.buy("api")))
	for range 4 {
		b.Get(api, "Authorization", last).Expect(http.StatusTooManyRequests)
	}
	f.openStreams(alices, "api", http.Header{})

	must(t, payment.RevokeToken(t.Context(), f.Community, operator, 1))
	firstEnds()
	roomtest.Eventually(t, "a token that was refused has its uses", func() bool {
		return b.Get(api, "Authorization", last).StatusCode == http.StatusOK
	})
	b.Get(api, "Authorization", f.biscuit(alice, "services:api")).Expect(http.StatusTooManyRequests)
}

func TestRequestsWithoutCredentialsLeaveSlotsForPaidTokens(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"feed": "role = 'member'; public_paths = ['/']", "api": "price_sat = 1"},
		"--limits-gate-requests=8")
	b := f.Browser()
	f.openStreams(b, "feed", http.Header{})
	f.openStreams(b, "feed", http.Header{})
	b.Get(f.url("feed", "/")).Expect(http.StatusTooManyRequests)
	f.openStreams(b, "api", authorizedBy(f.buy("api")))
}

func TestOneMakersBiscuitsAreBounded(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "role = 'member'"})
	b, api := f.Browser(), f.url("api", "/")
	rights := []string{"services:api"}
	for i := range 99 {
		rights = append(rights, fmt.Sprint("services:other", i))
	}
	token := f.biscuit(f.Add("alice", store.RoleMember), rights...)
	f.seen(b.Get(api, "Authorization", token))

	costly := "reject if f($a), f($b), $a + $b < 0;"
	for i := range 70 {
		costly += fmt.Sprintf("f(%d);", i)
	}
	b.Get(api, "Authorization", derive(t, token, costly)).Expect(http.StatusForbidden, "over budget")

	large := func() string { return derive(t, token, fmt.Sprintf("note(%q);", strings.Repeat("x", 12_000))) }
	open := large()
	for range (128<<10)/len(open) - 1 {
		f.openStreams(b, "api", authorizedBy(large()))
	}
	f.openStreams(b, "api", authorizedBy(open))
	for range 10 {
		b.Get(api, "Authorization", large()).Expect(http.StatusTooManyRequests)
	}
	f.seen(b.Get(api, "Authorization", open)) // it is open, though no longer cached
	f.seen(b.Get(api, "Authorization", f.biscuit(f.Add("bob", store.RoleMember), "services:api")))
}

func TestAStreamEndsWhenItsBiscuitExpires(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "role = 'member'"})
	b, token := f.Browser(), f.biscuit(f.Add("alice", store.RoleMember), "services:api")
	brief := derive(t, token, new(biscuit.Program).Until(time.Now().Add(4*time.Second)).String())
	f.openStreams(b, "api", authorizedBy(brief))()
	b.Get(f.url("api", "/"), "Authorization", brief).Expect(http.StatusForbidden)
}
