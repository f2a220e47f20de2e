package gate

import (
	"net/http"
	"slices"
	"strings"
)

// What kind of client sent a request decides only how it is told to get in, and
// never whether it gets in.

func acceptsHTML(r *http.Request) bool { return strings.Contains(r.Header.Get("Accept"), "text/html") }

// isBrowser reports whether a Basic challenge could open a password box, which a
// browser also does for a page's images and scripts.
func isBrowser(r *http.Request) bool {
	agent := r.UserAgent()
	if strings.Contains(agent, "Thunderbird/") { // its calendar sends a browser's headers
		return false
	}
	h := r.Header
	return acceptsHTML(r) || h["Sec-Fetch-Mode"] != nil || h["Sec-Fetch-Site"] != nil || h["Origin"] != nil ||
		strings.Contains(agent, "AppleWebKit/") // Safari before 16.4 sends none of those
}

// davMethods are those with which a WebDAV, CalDAV or CardDAV client may begin.
var davMethods = []string{
	http.MethodOptions, "PROPFIND", "PROPPATCH", "REPORT", "MKCOL", "MKCALENDAR", "COPY", "MOVE", "LOCK", "UNLOCK",
}

// hasOnlyAPassword reports whether a client cannot pay, and sends its password only
// after a 401.
func hasOnlyAPassword(r *http.Request) bool {
	return strings.HasPrefix(r.UserAgent(), "git/") || slices.Contains(davMethods, r.Method)
}

func isWebSocket(h http.Header) bool {
	// A proxy that only asks the room drops Upgrade, but passes the key on.
	return strings.EqualFold(h.Get("Upgrade"), "websocket") || h["Sec-Websocket-Key"] != nil
}
