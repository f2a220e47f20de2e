package gate

import (
	"net/http"
	"slices"
	"strings"

	"roomsrv/internal/format/l402"
	"roomsrv/internal/hosts"
)

// The headers that tell the upstream who came, as net/http spells them.
const (
	ownHeaders = "X-Ssb-"
	idHeader   = ownHeaders + "Id"
	roleHeader = ownHeaders + "Role"
)

// vouched are the headers that an upstream believes because its proxy sends them.
// One that ends in a hyphen stands for all that start so.
var vouched = []string{
	ownHeaders, "Forwarded", "X-Forwarded", "X-Forwarded-", "X-Original-", "X-Rewrite-Url", "X-Real-Ip", "X-Client-Ip", "True-Client-Ip",
}

// readsAs returns the vouched header that some server would take name for, or "".
// CGI and its heirs ignore case, and turn all punctuation into underscores.
func readsAs(name string) string {
	name = strings.Map(hyphenate, name)
	for _, header := range vouched {
		if strings.EqualFold(partFor(header, name), header) {
			return header
		}
	}
	return ""
}

// partFor returns as much of name as must equal pattern.
func partFor(pattern, name string) string {
	if strings.HasSuffix(pattern, "-") && len(name) > len(pattern) {
		return name[:len(pattern)]
	}
	return name
}

func hyphenate(r rune) rune {
	if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' {
		return r
	}
	return '-'
}

func deleteVouched(h http.Header) {
	for name := range h {
		if readsAs(name) != "" {
			delete(h, name)
		}
	}
}

// present turns the client's header into the upstream's: it says who came, and has
// none of the room's credentials.
func (p *pass) present(h http.Header) {
	deleteVouched(h)
	if p.id != "" {
		h[idHeader] = []string{p.id}
	}
	if p.role != "" {
		h[roleHeader] = []string{p.role}
	}
	if p.biscuit != nil {
		deleteLines(h, "Authorization", isBearer)
	}
	l402.StripCredentials(h)
	deleteOwnCookies(h)
}

// deleteOwnCookies leaves the others as they were written, which parsing them
// would not.
func deleteOwnCookies(h http.Header) {
	var kept []string
	for _, line := range h["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			if pair = strings.TrimSpace(pair); pair != "" && !isOwnCookie(pair) {
				kept = append(kept, pair)
			}
		}
	}
	if delete(h, "Cookie"); len(kept) > 0 {
		h["Cookie"] = []string{strings.Join(kept, "; ")}
	}
}

func isOwnCookie(pair string) bool {
	return strings.HasPrefix(strings.TrimSpace(pair), hosts.CookiePrefix)
}

func deleteLines(h http.Header, name string, match func(string) bool) {
	if lines := slices.DeleteFunc(h[name], match); len(lines) > 0 {
		h[name] = lines
	} else {
		delete(h, name)
	}
}

func isWebSocket(h http.Header) bool {
	// A proxy that only asks the room drops Upgrade, but passes the key on.
	return strings.EqualFold(h.Get("Upgrade"), "websocket") || h["Sec-Websocket-Key"] != nil
}
