package gate

import (
	"errors"
	"net/http"
	"time"

	"roomsrv/internal/hosts"
	"roomsrv/internal/store"
)

// answerTimeout bounds a request that the gate answers itself. It outlasts the wait
// for an invoice.
const answerTimeout = 30 * time.Second

// answer serves a request that was not let in because of err. For nil it does nothing.
func (s *service) answer(w http.ResponseWriter, r *http.Request, err error) {
	if err == nil {
		return
	}
	s.beginAnswer(w)
	if unknown, ok := errors.AsType[stranger](err); ok {
		err = s.showWayIn(w, r, unknown.cause)
	} else if r.URL.Path == enterPath && errors.Is(err, errOwnPath) {
		err = s.enter(w, r)
	}
	if err != nil {
		s.refuse(w, r, s.refusalOf(r, err))
	}
}

// beginAnswer prepares an answer of the gate's own.
func (s *service) beginAnswer(w http.ResponseWriter) {
	hosts.SetTimeout(w, answerTimeout)
	w.Header().Set("Cache-Control", "no-store")
	hosts.RequireHTTPS(w.Header(), s.config.Core.Domain)
}

// showWayIn sends a browser to sign in, and asks anything else for a payment or a
// Biscuit, as far as the service takes each.
func (s *service) showWayIn(w http.ResponseWriter, r *http.Request, cause error) error {
	switch {
	case s.Role != store.RoleGuest && cause == nil && r.Method == http.MethodGet && acceptsHTML(r):
		s.sendToSignIn(w, r)
		return nil
	case s.Price > 0:
		return s.challenge(w, r, cause)
	default:
		advice := "sign in with a browser, or send a bearer token that has the right services:" + s.Name
		return &refusal{status: http.StatusUnauthorized, text: withCause(cause, advice), code: "gate_signed_out"}
	}
}

func withCause(cause error, advice string) string {
	if cause == nil {
		return advice
	}
	return cause.Error() + "\n" + advice
}
