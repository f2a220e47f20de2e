package gate

import (
	"net/http"
	"slices"
	"strings"

	"roomsrv/internal/format/l402"
	"roomsrv/internal/hosts"
	"roomsrv/internal/store"
)

// The headers that tell the upstream who came, as net/http spells them.
const (
	ownHeaders = "X-Ssb-"
	idHeader   = ownHeaders + "Id"
	roleHeader = ownHeaders + "Role"
)

// A headerSet holds names of headers. A name that ends in a hyphen is a prefix.
type headerSet []string

// An upstream believes these headers because its proxy sends them, so no client may.
var (
	forwardingHeaders = headerSet{
		"Forwarded", "X-Forwarded", "X-Forwarded-", "X-Original-", "X-Rewrite-Url",
		"X-Real-Ip", "X-Client-Ip", "True-Client-Ip",
	}
	commonIdentityHeaders = headerSet{
		ownHeaders, "X-Remote-User", "Remote-User", "Remote-Name", "Remote-Email", "Remote-Groups",
		"X-Webauth-", "X-Auth-Request-",
		// Forward-auth leaves other forwarding headers to the proxy. It must refuse these,
		// since nginx cannot drop headers by prefix.
		"X-Forwarded-Email", "X-Forwarded-Groups", "X-Forwarded-Preferred-Username",
	}
)

func identityHeadersOf(services []*Service) headerSet {
	set := slices.Clone(commonIdentityHeaders)
	for _, s := range services {
		if s.UserHeader != "" {
			set = append(set, hyphenated(s.UserHeader))
		}
	}
	return set
}

// has reports whether some server would take name for one of the set. CGI and
// servers like it ignore case, and turn all punctuation into underscores.
func (set headerSet) has(name string) bool {
	name = hyphenated(name)
	for _, header := range set {
		part := name
		if strings.HasSuffix(header, "-") && len(name) > len(header) {
			part = name[:len(header)]
		}
		if len(part) == len(header) && strings.EqualFold(part, header) {
			return true
		}
	}
	return false
}

// hyphenated puts a hyphen in place of all but letters and digits.
func hyphenated(name string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
			return r
		}
		return '-'
	}, name)
}

// deleteTrusted deletes the headers that only a proxy may send.
func (g *Gate) deleteTrusted(h http.Header) {
	for name := range h {
		if forwardingHeaders.has(name) || g.identityHeaders.has(name) {
			delete(h, name)
		}
	}
}

// rewriteHeader turns the client's header into the upstream's: it says who came, and
// has none of the room's credentials.
func (s *service) rewriteHeader(h http.Header, g *grant) {
	s.deleteTrusted(h)
	if g.id != "" {
		h[idHeader] = []string{g.id}
	}
	if g.role != store.RoleGuest {
		h[roleHeader] = []string{g.role.String()}
	}
	if g.username != "" {
		h.Set(s.UserHeader, g.username)
	}
	if g.isOwnLine != nil {
		deleteLines(h, "Authorization", g.isOwnLine)
	}
	l402.StripCredentials(h)
	deleteOwnCookies(h)
}

// deleteOwnCookies leaves the others as they were written, which parsing them
// would not.
func deleteOwnCookies(h http.Header) {
	for i, line := range h["Cookie"] {
		others := slices.DeleteFunc(strings.Split(line, ";"), isOwnCookie)
		h["Cookie"][i] = strings.TrimSpace(strings.Join(others, ";"))
	}
	deleteLines(h, "Cookie", func(line string) bool { return line == "" })
}

func isOwnCookie(pair string) bool {
	return strings.HasPrefix(strings.TrimSpace(pair), hosts.CookiePrefix)
}

func deleteLines(h http.Header, name string, match func(string) bool) {
	lines := slices.DeleteFunc(h[name], match)
	if len(lines) > 0 {
		h[name] = lines
	} else {
		delete(h, name)
	}
}
