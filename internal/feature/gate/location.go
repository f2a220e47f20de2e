package gate

import (
	"cmp"
	"net/url"
	"strings"
)

// publicLocation returns the target of an upstream's redirect, with the service's
// origin in place of one that works only behind the gate.
func (s *service) publicLocation(location string) string {
	scheme, rest, _ := strings.Cut(location, "://")
	authority := rest
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		authority = rest[:end]
	}
	origin, err := url.Parse(scheme + "://" + authority)
	if err != nil || !s.isInnerOrigin(origin) {
		return location
	}
	target := rest[len(authority):]
	if below, ok := strings.CutPrefix(target, s.upstream.path+"/"); ok {
		target = "/" + below
	}
	return s.origin + target
}

// isInnerOrigin reports whether an origin is the upstream's own address, or what a
// server makes of the Host header and the scheme and port that it listens on.
func (s *service) isInnerOrigin(u *url.URL) bool {
	if u.User != nil || strings.EqualFold(u.String(), s.origin) {
		return false
	}
	inner := s.upstream.base
	hasInnerPort := u.Scheme == inner.Scheme && portOf(u) == portOf(inner)
	if strings.EqualFold(u.Hostname(), s.Host) {
		return hasInnerPort || u.Scheme == "http" // in a container, the port may be yet another
	}
	return hasInnerPort && strings.EqualFold(u.Hostname(), inner.Hostname())
}

func portOf(u *url.URL) string {
	if u.Scheme == "https" {
		return cmp.Or(u.Port(), "443")
	}
	return cmp.Or(u.Port(), "80")
}
