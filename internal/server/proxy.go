package server

import (
	"net/http"
	"net/netip"
	"net/url"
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
			refusal = "This port is for the room's reverse proxy, and " +
				peer.Addr().String() + " is not among --trusted-proxies."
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
		forwarded.URL = s.undoAliasRewrite(r)
		next.ServeHTTP(w, forwarded)
	})
}

// undoAliasRewrite returns the URL that the visitor asked for. The nginx site of
// go-ssb-room sends NAME.DOMAIN/ on as NAME.DOMAIN/alias/NAME.
func (s *Server) undoAliasRewrite(r *http.Request) *url.URL {
	name, ok := strings.CutPrefix(r.URL.Path, "/alias/")
	if !ok || r.Host != name+"."+s.config.Domain || slices.Contains(s.settings().Hosts(), r.Host) {
		return r.URL
	}
	return &url.URL{Path: "/", RawQuery: r.URL.RawQuery}
}

func (s *Server) isProxy(addr netip.Addr) bool {
	addr = addr.Unmap().WithZone("")
	return slices.ContainsFunc(s.config.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// forwardedFor returns the last address that is not one of our proxies. Each proxy
// appends the address that it saw; what stands before that is the visitor's claim.
func (s *Server) forwardedFor(h http.Header, peer netip.AddrPort) netip.AddrPort {
	for _, item := range slices.Backward(listIn(h, "X-Forwarded-For")) {
		hop, err := parseHop(item)
		if err != nil || !s.isProxy(peer.Addr()) {
			break
		}
		peer = netip.AddrPortFrom(hop, 0)
	}
	return peer
}

// parseHop reads an address that may have a port, and then may lack the brackets
// around IPv6, as nginx writes $remote_addr:$remote_port.
func parseHop(text string) (netip.Addr, error) {
	if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
		return addr, nil
	}
	host := text[:max(0, strings.LastIndexByte(text, ':'))]
	return netip.ParseAddr(strings.Trim(host, "[]"))
}

func listIn(h http.Header, name string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(h.Values(name), " "), ",", " "))
}
