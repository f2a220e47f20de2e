// Package hosts holds the rules for host names, cookies and timeouts that the website
// and the gate share.
package hosts

import (
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"roomsrv/internal/format/multiserver"
)

// Of returns the name that a request asks for: in lower case, and without a port,
// a final dot or brackets.
func Of(r *http.Request) string {
	host := r.Host
	if withoutPort, _, err := net.SplitHostPort(host); err == nil {
		host = withoutPort
	}
	return strings.ToLower(strings.Trim(strings.TrimSuffix(host, "."), "[]"))
}

// IsLocal reports whether a host is localhost, a name under it, or a loopback address.
func IsLocal(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.HasSuffix("."+host, ".localhost") || err == nil && addr.IsLoopback()
}

// IsOnion reports whether a host is reached through Tor.
func IsOnion(host string) bool { return multiserver.IsOnion(host) }

// RequireHTTPS tells a browser never to use plain HTTP again, unless the room's
// domain is local: there it would hold for every other program on localhost.
func RequireHTTPS(h http.Header, domain string) {
	if !IsLocal(domain) {
		h.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

// CookiePrefix starts the name of each of the room's cookies. No upstream of the
// gate sees or sets one.
const CookiePrefix = "__Host-roomsrv-"

// SetCookie sets a cookie, or with a negative lifetime deletes it. Lax lets a link
// from elsewhere arrive signed in; what changes something is a POST, and checked.
func SetCookie(w http.ResponseWriter, name, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

// SetTimeout gives a request this long from now, in place of the server's
// ReadTimeout and WriteTimeout.
func SetTimeout(w http.ResponseWriter, d time.Duration) { setDeadlines(w, time.Now().Add(d)) }

// LiftTimeout lets a request last any time.
func LiftTimeout(w http.ResponseWriter) { setDeadlines(w, time.Time{}) }

func setDeadlines(w http.ResponseWriter, t time.Time) {
	// These fail only on a connection that is gone, or a writer that has no deadlines.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(t)
	_ = control.SetWriteDeadline(t)
}
