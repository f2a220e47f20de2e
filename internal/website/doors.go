package website

import (
	"net/http"

	"roomsrv/internal/community"
)

// door mounts a handler that is no page. It gets the host check, the security
// headers, the deadlines and the rate limit of any route, but no session, and it
// reads and bounds the body itself.
func (s *server) door(pattern string, h http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		bodiless := req.WithContext(req.Context())
		bodiless.Body = http.NoBody // or it might be read as a form, which is what curl calls it
		s.handler(route{pattern, community.Anyone, func(*request) error {
			w.Header().Del("Access-Control-Allow-Origin")
			h.ServeHTTP(w, req)
			return nil
		}, forApps}).ServeHTTP(w, bodiless)
	})
}
