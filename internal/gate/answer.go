package gate

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"roomsrv/db"
	"roomsrv/internal/sales"
	"roomsrv/internal/store"
	"roomsrv/internal/token/l402"
)

// answerTimeout bounds a request that the gate answers itself. It outlasts the wait
// for an invoice.
const answerTimeout = 30 * time.Second

// A refusal is an error that the client is told about.
type refusal struct {
	status int
	text   string
}

func (f *refusal) Error() string { return f.text }

var (
	errTwoBearers  = &refusal{http.StatusBadRequest, "the request has more than one bearer token"}
	errNoPath      = &refusal{http.StatusBadRequest, "the request needs a path that starts with a slash"}
	errClimbs      = &refusal{http.StatusBadRequest, "a path with .. could lead out of this service"}
	errMakersRole  = &refusal{http.StatusForbidden, "the role of the token's maker does not allow this service"}
	errCrossOrigin = &refusal{http.StatusForbidden, "this request was sent from another site, so it was not passed on"}
	errAccessEnded = &refusal{http.StatusForbidden, errEnded.Error()}
	errOwnPath     = &refusal{http.StatusNotFound, "paths below " + ownPaths + " belong to the room"}
	errNoUpstream  = &refusal{http.StatusMisdirectedRequest, "this service has no upstream at the room; its own proxy must serve it"}
	errTooMany     = &refusal{http.StatusTooManyRequests, "too many requests; wait a minute"}
	errInternal    = &refusal{http.StatusInternalServerError, "the room ran into a fault, and has logged it"}
)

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
		s.refusalOf(r, err).write(w, r)
	}
}

// beginAnswer prepares an answer of the gate's own.
func (s *service) beginAnswer(w http.ResponseWriter) {
	setDeadline(w, answerTimeout)
	w.Header().Set("Cache-Control", "no-store")
	if !s.config.Settings.IsLocal() {
		w.Header().Set("Strict-Transport-Security", "max-age=31536000")
	}
}

func setDeadline(w http.ResponseWriter, d time.Duration) { setDeadlines(w, time.Now().Add(d)) }

// liftDeadlines undoes the server's ReadTimeout and WriteTimeout.
func liftDeadlines(w http.ResponseWriter) { setDeadlines(w, time.Time{}) }

func setDeadlines(w http.ResponseWriter, t time.Time) {
	// These fail only on a connection that is gone.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(t)
	_ = control.SetWriteDeadline(t)
}

// showWayIn sends a browser to sign in, and asks anything else for a payment or a
// Biscuit, as far as the service takes each.
func (s *service) showWayIn(w http.ResponseWriter, r *http.Request, cause error) error {
	switch {
	case s.Role != store.RoleGuest && cause == nil && isNavigation(r):
		s.sendToSignIn(w, r)
		return nil
	case s.Price > 0:
		return s.challenge(w, r, cause)
	default:
		return &refusal{http.StatusUnauthorized, withCause(cause, "sign in with a browser, or send a bearer token that has the right services:"+s.Name)}
	}
}

func withCause(cause error, advice string) string {
	if cause == nil {
		return advice
	}
	return cause.Error() + "\n" + advice
}

// refusalOf returns what the client may know of err, and logs the rest.
func (s *service) refusalOf(r *http.Request, err error) *refusal {
	switch known, ok := errors.AsType[*refusal](err); {
	case ok:
		return known
	case errors.Is(err, sales.ErrBusy):
		return &refusal{http.StatusTooManyRequests, err.Error()}
	case errors.Is(err, sales.ErrNodeDown):
		return &refusal{http.StatusServiceUnavailable, err.Error()}
	case r.Context().Err() == nil:
		s.config.Log.Error("the gate failed", "service", s.Name, "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return &refusal{http.StatusInsufficientStorage, db.ErrCannotWrite.Error()}
	}
	return errInternal
}

// grpcCodes are the gRPC statuses for those of HTTP. Any other is grpcInternal.
var grpcCodes = map[int]int{
	http.StatusBadRequest:         3,  // INVALID_ARGUMENT
	http.StatusForbidden:          7,  // PERMISSION_DENIED
	http.StatusTooManyRequests:    8,  // RESOURCE_EXHAUSTED
	http.StatusBadGateway:         14, // UNAVAILABLE
	http.StatusServiceUnavailable: 14,
	http.StatusUnauthorized:       16, // UNAUTHENTICATED
}

const grpcInternal = 13

func (f *refusal) write(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	switch f.status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		h.Set("Retry-After", "60")
	}
	if !l402.IsGRPC(r.Header) {
		http.Error(w, f.text, f.status)
		return
	}
	h.Set("Content-Type", "application/grpc")
	h.Set("Grpc-Status", strconv.Itoa(cmp.Or(grpcCodes[f.status], grpcInternal)))
	h.Set("Grpc-Message", strings.ReplaceAll(url.PathEscape(f.text), "%20", " "))
	w.WriteHeader(http.StatusOK)
}
