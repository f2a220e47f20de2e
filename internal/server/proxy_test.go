package server_test

import (
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestTheProxyListenerAnswersOnlyItsProxiesAndOnlyForHTTPS(t *testing.T) {
	r := roomtest.Start(t, "--listen-proxy", ":0")
	for proto, want := range map[string]int{"https": http.StatusOK, "http": http.StatusForbidden, "": http.StatusForbidden, "https, http": http.StatusForbidden} {
		if resp, _ := plainGet(t, r.Listeners.Proxy, "http://localhost/", "X-Forwarded-Proto", proto); resp.StatusCode != want {
			t.Errorf("for %q: %s", proto, resp.Status)
		}
	}
	r.Restart("--trusted-proxies", "192.0.2.0/24")
	resp, text := plainGet(t, r.Listeners.Proxy, "http://localhost/", "X-Forwarded-Proto", "https", "X-Forwarded-For", "192.0.2.1")
	if resp.StatusCode != http.StatusForbidden || !strings.Contains(text, "--trusted-proxies") {
		t.Errorf("for a stranger: %s, %s", resp.Status, text)
	}
}

func TestLimitsCountTheForwardedAddress(t *testing.T) {
	r := roomtest.Start(t, "--listen-proxy", ":0", "--trusted-proxies", "127.0.0.1,10.0.0.0/8", "--limits-attempts-per-minute", "1", "--limits-count-loopback")
	for _, visit := range []struct {
		forwardedFor string
		isNew        bool
	}{
		{"192.0.2.1", true},
		{"192.0.2.1:50000", false},
		{"192.0.2.2, 192.0.2.1", false}, // the first is the visitor's own claim
		{"192.0.2.1, 10.1.1.1", false},  // through a second proxy of ours
		{"192.0.2.2", true},
		{"2001:db8::1", true},
		{"[2001:db8::2]:50000", false},
		{"2001:db8::3:50000", false},
	} {
		resp, _ := plainGet(t, r.Listeners.Proxy, "http://localhost/login", "X-Forwarded-Proto", "https", "X-Forwarded-For", visit.forwardedFor)
		if (resp.StatusCode == http.StatusOK) != visit.isNew {
			t.Errorf("%s: %s", visit.forwardedFor, resp.Status)
		}
	}
	// On the HTTPS listener the header counts for nothing.
	r.Browser().Get("/login", "X-Forwarded-For", "192.0.2.3").Expect(http.StatusOK)
	r.Browser().Get("/login", "X-Forwarded-For", "192.0.2.4").Expect(http.StatusTooManyRequests)
}

func TestAnAliasResolvesThroughTheNginxSiteOfGoSSBRoom(t *testing.T) {
	r := roomtest.Start(t, "--listen-proxy", ":0")
	r.Alias(r.Add("alice", store.RoleMember), "fern")
	resp, text := plainGet(t, r.Listeners.Proxy, "http://fern.localhost/alias/fern?encoding=json", "X-Forwarded-Proto", "https")
	if !strings.Contains(text, `"successful"`) {
		t.Errorf("%s: %s", resp.Status, text)
	}
}
