package server

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// trustProxy serves only what a configured proxy says came over HTTPS, and takes
// the visitor's address from it.
func (s *Server) trustProxy(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		peer, _ := netip.ParseAddrPort(r.RemoteAddr) // the zero address is in no network
		protocols := listIn(r.Header, "X-Forwarded-Proto")
		var refusal string
		switch {
		case !s.isProxy(peer.Addr()):
			refusal = "This port is for the room's reverse proxy, and " + peer.Addr().String() + " is not among --trusted-proxies."
		case len(protocols) == 0 || !strings.EqualFold(protocols[len(protocols)-1], "https"):
			refusal = "This room is served over HTTPS only, and its reverse proxy must say so: X-Forwarded-Proto: https"
		}
		if refusal != "" {
			s.Metrics.Refused("proxy")
			w.Header().Set("Connection", "close")
			http.Error(w, refusal, http.StatusForbidden)
			return
		}
		forwarded := r.WithContext(r.Context())
		forwarded.RemoteAddr = s.forwardedFor(r.Header, peer).String()
		next.ServeHTTP(w, forwarded)
	})
}

func (s *Server) isProxy(addr netip.Addr) bool {
	return slices.ContainsFunc(s.config.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(addr.Unmap().WithZone("")) })
}

// forwardedFor returns the last address that is not one of our proxies. Each proxy
// appends the address that it saw; what stands before that is the visitor's claim.
func (s *Server) forwardedFor(h http.Header, peer netip.AddrPort) netip.AddrPort {
	for _, item := range slices.Backward(listIn(h, "X-Forwarded-For")) {
		hop, err := netip.ParseAddrPort(item)
		if addr, addrErr := netip.ParseAddr(item); addrErr == nil {
			hop, err = netip.AddrPortFrom(addr, 0), nil
		}
		if err != nil || !s.isProxy(peer.Addr()) {
			break
		}
		peer = hop
	}
	return peer
}

func listIn(h http.Header, name string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(h.Values(name), " "), ",", " "))
}
