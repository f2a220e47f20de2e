package server

import (
	"net/http"
	"net/netip"
	"testing"

	"roomsrv/internal/config"
)

// FuzzForwardedFor holds that nothing which a visitor sends hides the address that the proxy appends.
func FuzzForwardedFor(f *testing.F) {
	f.Add("127.0.0.1, [2001:db8::1]:443")
	s, proxy := &Server{config: config.New()}, netip.MustParseAddrPort("127.0.0.1:50000")
	f.Fuzz(func(t *testing.T, claim string) {
		if got := s.forwardedFor(http.Header{"X-Forwarded-For": {claim}}, proxy); !got.IsValid() {
			t.Errorf("the header %q gave no address", claim)
		}
		got := s.forwardedFor(http.Header{"X-Forwarded-For": {claim + ", 192.0.2.1"}}, proxy)
		if got.Addr().String() != "192.0.2.1" {
			t.Errorf("after the claim %q, the visitor is %s", claim, got)
		}
	})
}
