package gate

import (
	"errors"
	"net/http"
	"time"

	"roomsrv/internal/hosts"
	"roomsrv/internal/store"
)

// responseTimeout bounds a request that the gate answers itself. It outlasts the wait
// for an invoice.
const responseTimeout = 30 * time.Second

// respond answers a request that was not let in because of err.
func (s *service) respond(w http.ResponseWriter, r *http.Request, err error) {
	s.beginResponse(w)
	if failure, ok := errors.AsType[unauthenticated](err); ok {
		err = s.askForCredentials(w, r, failure.cause)
	} else if r.URL.Path == enterPath && errors.Is(err, errOwnPath) {
		err = s.enter(w, r)
	}
	if err != nil {
		s.writeError(w, r, s.publicError(r, err))
	}
}

// beginResponse prepares a response of the gate's own.
func (s *service) beginResponse(w http.ResponseWriter) {
	hosts.SetTimeout(w, responseTimeout)
	w.Header().Set("Cache-Control", "no-store")
	hosts.RequireHTTPS(w.Header(), s.config.Core.Domain)
	if s.Price > 0 || s.CORSPreflight {
		allowOtherOrigins(w.Header())
	}
}

// askForCredentials sends a browser to sign in, and asks anything else for a payment
// or a Biscuit, as far as the service takes each.
func (s *service) askForCredentials(w http.ResponseWriter, r *http.Request, cause error) error {
	takesMembers := s.Role != store.RoleGuest
	switch {
	case isPreflight(r):
		return errPreflight
	case takesMembers && cause == nil && r.Method == http.MethodGet && acceptsHTML(r):
		s.startSignIn(w, r)
		return nil
	case s.Price == 0 || takesMembers && hasOnlyAPassword(r):
		advice := "sign in with a browser, or send a token that has the right services:" + s.Name +
			", as a bearer token or as the password"
		return &Error{status: http.StatusUnauthorized, text: withCause(cause, advice), code: "gate_signed_out"}
	default:
		return s.challenge(w, r, cause)
	}
}

func withCause(cause error, advice string) string {
	if cause == nil {
		return advice
	}
	return cause.Error() + "\n" + advice
}
