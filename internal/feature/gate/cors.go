package gate

import "net/http"

// Wherever the gate allows other origins, it writes "*". A browser then sends no
// cookie, so a page can use only a token that it holds itself.
const allowOrigin = "Access-Control-Allow-Origin"

// isPreflight reports whether r is a CORS preflight.
// That never has credentials or a body, and opens no WebSocket.
func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.ContentLength == 0 && !isWebSocket(r.Header) &&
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

// dropBody is for the upstream's response to a preflight. No browser reads its body,
// and an upstream that ignores the method would send a stranger the private page.
func dropBody(resp *http.Response) {
	resp.Body.Close()
	resp.Body, resp.ContentLength, resp.Trailer = http.NoBody, 0, nil
	resp.Header.Del("Content-Length")
}

// allowOtherOrigins lets pages of other origins read one of the gate's own responses,
// including its challenge.
func allowOtherOrigins(h http.Header) {
	h.Set(allowOrigin, "*")
	h.Set("Access-Control-Expose-Headers", "WWW-Authenticate")
}
