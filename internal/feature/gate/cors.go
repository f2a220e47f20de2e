package gate

import "net/http"

// Wherever the gate allows other origins, it writes "*". A browser then sends no
// cookie, so a page can use only a token that it holds itself.
const allowOrigin = "Access-Control-Allow-Origin"

// isPreflight reports whether r is a browser's question ahead of a request to another
// origin. It never has credentials or a body.
func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.ContentLength == 0 &&
		r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != ""
}

// answerPreflight lets a page of any origin pay, and send its token.
func (s *service) answerPreflight(w http.ResponseWriter, r *http.Request) {
	s.beginResponse(w)
	h := w.Header()
	h["Access-Control-Allow-Methods"] = r.Header["Access-Control-Request-Method"]
	h["Access-Control-Allow-Headers"] = append([]string{"Authorization"}, r.Header["Access-Control-Request-Headers"]...)
	w.WriteHeader(http.StatusNoContent)
}

// allowOtherOrigins lets their pages read a response of the gate's own, with its
// challenge.
func allowOtherOrigins(h http.Header) {
	h.Set(allowOrigin, "*")
	h.Set("Access-Control-Expose-Headers", "WWW-Authenticate")
}
