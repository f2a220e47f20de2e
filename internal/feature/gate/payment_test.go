package gate_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"gopkg.in/macaroon.v2"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// narrow adds a caveat to a token, as its holder can.
func narrow(t *testing.T, authorization, caveat string) string {
	t.Helper()
	text, preimage, _ := strings.Cut(authorization[len("L402 "):], ":")
	data, err := base64.StdEncoding.DecodeString(text)
	must(t, err)
	var m macaroon.Macaroon
	must(t, m.UnmarshalBinary(data))
	must(t, m.AddFirstPartyCaveat([]byte(caveat)))
	data, err = m.MarshalBinary()
	must(t, err)
	return "L402 " + base64.StdEncoding.EncodeToString(data) + ":" + preimage
}

func TestCaveats(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 10; tier = 2; capabilities = ['read=/', 'edit=/edit/']", "other": "price_sat = 1"})
	b, token := f.Browser(), f.buy("api")
	reader := narrow(t, token, "api_capabilities=read")
	mac, _, _ := strings.Cut(token, ":")
	otherMac, _, _ := strings.Cut(f.buy("other")[5:], ":")
	for _, c := range []struct{ service, path, authorization, wantError string }{
		{"api", "/edit/a", token, ""},
		{"api", "/", "lsat " + token[5:], ""},
		{"api", "/", "l402 " + otherMac + "," + token[5:], ""},
		{"api", "/a", reader, ""},
		{"api", "/edit/a", reader, `lacks the capability "edit"`},
		{"api", "/a/../edit/a", reader, "lacks the capability"},
		{"api", "/", narrow(t, token, "services=api:1"), "tier 2 is needed"},
		{"api", "/", narrow(t, token, "api_valid_until=1"), "expired"},
		{"api", "/", mac + ":" + strings.Repeat("0", 64), "preimage is not"},
		{"api", "/", "L402 junk", "api costs 10 sat"},
		{"other", "/", token, "not for the service"},
	} {
		page := b.Get(f.url(c.service, c.path), "Authorization", c.authorization)
		if c.wantError == "" {
			f.seen(page)
		} else {
			page.Expect(http.StatusPaymentRequired, c.wantError)
		}
	}
}

func TestATokenInGRPCMetadata(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1"})
	token := f.buy("api")
	_, preimage, _ := strings.Cut(token, ":")
	text, _, _ := strings.Cut(narrow(t, token, "preimage="+preimage)[len("L402 "):], ":")
	data, err := base64.StdEncoding.DecodeString(text)
	must(t, err)
	got := f.seen(f.Browser().Get(f.url("api", "/"), "Macaroon", fmt.Sprintf("%x", data), "Token", "its-own")).Header
	if got["Macaroon"] != nil || got.Get("Token") != "its-own" {
		t.Errorf("the upstream got %v", got)
	}
}

func TestUsesAreCountedByIdentifierAndOutlastARestart(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1; token_uses = 3"})
	b, token := f.Browser(), f.buy("api")
	f.seen(b.Get(f.url("api", "/"), "Authorization", token))
	f.seen(b.Get(f.url("api", "/"), "Authorization", narrow(t, token, "note=a")))
	f.Restart()
	f.seen(b.Get(f.url("api", "/"), "Authorization", token))
	b.Get(f.url("api", "/"), "Authorization", token).Expect(http.StatusPaymentRequired, "used up")
	next := f.pay(b.Get(f.url("api", "/"), "Authorization", narrow(t, token, "note=b")))
	f.seen(b.Get(f.url("api", "/"), "Authorization", token, "Authorization", next))
}

func TestAStreamEndsWhenItsTokenExpires(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1"})
	b, token := f.Browser(), f.buy("api")
	brief := narrow(t, token, fmt.Sprint("api_valid_until=", time.Now().Unix()+5))
	f.openStreams(b, "api", http.Header{"Authorization": {brief}})()
	b.Get(f.url("api", "/"), "Authorization", brief).Expect(http.StatusPaymentRequired, "expired")
	f.seen(b.Get(f.url("api", "/"), "Authorization", token))
}

func TestTheDashboardListsAndRevokes(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 7; token_uses = 1000"})
	b, admin, member := f.Browser(), f.SignedIn(f.Add("ivy", store.RoleAdmin)), f.SignedIn(f.Add("fern", store.RoleMember))
	token := f.buy("api")
	b.Get(f.url("api", "/")).Expect(http.StatusPaymentRequired)
	admin.Get("/admin/services").Expect(http.StatusOK, "api.localhost", "7 sat", "no paid tokens")

	waitForEnd := f.openStreams(b, "api", http.Header{"Authorization": {token}})
	admin.Get("/admin/services").Expect(http.StatusOK, "Token #1 for api", "2 of 1000")
	if strings.Contains(member.Get("/admin/services").Expect(http.StatusOK, "api.localhost").Text, "Token #1") {
		t.Error("a member sees paid tokens")
	}
	admin.Get("/admin/services/tokens/1/revoke").Expect(http.StatusOK, "Revoke this paid token?")
	admin.Post("/admin/services/tokens/1/revoke").Expect(http.StatusSeeOther)
	b.Get(f.url("api", "/"), "Authorization", token).Expect(http.StatusPaymentRequired, "revoked")
	waitForEnd()
	admin.Post("/admin/services/tokens/1/revoke").Expect(http.StatusNotFound)
	admin.Get("/admin/audit").Expect(http.StatusOK, "Paid token revoked")
	f.Restart()
	b.Get(f.url("api", "/"), "Authorization", token).Expect(http.StatusPaymentRequired, "revoked")
}

func TestANodeThatIsDownStopsOnlyNewSales(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "role = 'member'; price_sat = 1"})
	token := f.buy("api")
	f.node.SetDown(true)
	f.Browser().Get(f.url("api", "/")).Expect(http.StatusServiceUnavailable, "Lightning node")
	f.seen(f.Browser().Get(f.url("api", "/"), "Authorization", token))
	f.entered(f.Add("alice", store.RoleMember), "api")
}

func TestNoneOfItShowsUnlessItIsSet(t *testing.T) {
	t.Parallel()
	r := roomtest.Start(t)
	b := r.SignedIn(r.Add("ivy", store.RoleAdmin))
	for _, path := range []string{"/admin/services", "/gate/wiki", "/join/buy", "/invite/buy", "/join/order"} {
		b.Get(path).Expect(http.StatusNotFound)
	}
	text := b.Get("/").Text + b.Get("/admin/tokens").Text
	for _, linkOrRight := range []string{"/admin/services", "services:", "/buy"} {
		if strings.Contains(text, linkOrRight) {
			t.Errorf("the pages show %s", linkOrRight)
		}
	}
}

func TestWhatWasSoldOutlastsThePrice(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "role = 'member'; price_sat = 1"})
	b, token := f.Browser(), f.buy("api")
	f.Restart("--config", f.settings(map[string]string{"api": "role = 'member'"}))
	f.seen(b.Get(f.url("api", "/"), "Authorization", token))
	b.Get(f.url("api", "/"), "Authorization", narrow(t, token, "api_valid_until=1")).Expect(http.StatusUnauthorized, "expired")
}

func TestATokenHasTheUsesThatItWasSoldWith(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"cheap": "price_sat = 1; token_uses = 1", "dear": "price_sat = 100"})
	b, cheap, dear := f.Browser(), f.buy("cheap"), f.buy("dear")
	f.Restart("--config", f.settings(map[string]string{"cheap": "price_sat = 100", "dear": "price_sat = 1; token_uses = 1"}))

	f.seen(b.Get(f.url("cheap", "/"), "Authorization", cheap))
	b.Get(f.url("cheap", "/"), "Authorization", cheap).Expect(http.StatusPaymentRequired, "used up")
	for range 2 {
		f.seen(b.Get(f.url("dear", "/"), "Authorization", dear))
	}
}
