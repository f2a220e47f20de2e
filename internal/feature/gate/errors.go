package gate

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"roomsrv/db"
	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/l402"
)

// An Error is an error that the client may see.
type Error struct {
	status int
	text   string // for scripts
	code   string // of the [Page] for browsers; empty for what only a script or an operator meets
	args   []any
}

func (e *Error) Error() string { return e.text }

// A Page is an Error as a browser is shown it.
type Page struct {
	Status  int
	Code    string // names one of the website's error texts
	Args    []any  // for that text
	Service *Service
}

func newError(status int, code, text string) *Error {
	return &Error{status: status, code: code, text: text}
}

var (
	errTwoTokens   = newError(http.StatusBadRequest, "", "the request has more than one bearer token")
	errNoPath      = newError(http.StatusBadRequest, "", "the request needs a path that starts with a slash")
	errClimbs      = newError(http.StatusBadRequest, "malformed", "a path with .. could lead out of this service")
	errPreflight   = newError(http.StatusUnauthorized, "", "CORS preflights need cors_preflight in the service's settings")
	errMakersRole  = newError(http.StatusForbidden, "", "the role of the token's maker does not allow this service")
	errAccessEnded = newError(http.StatusForbidden, "gate_signed_out", errEnded.Error())
	errOwnPath     = newError(http.StatusNotFound, "not_found", "paths below "+ownPaths+" belong to the room")
	errTooMany     = newError(http.StatusTooManyRequests, "too_many", "too many requests; wait a minute")
	errInternal    = newError(http.StatusInternalServerError, "internal", "the room ran into a fault, and has logged it")

	errCrossOrigin = newError(http.StatusForbidden, "gate_cross_origin",
		"this request was sent from another site, so it was not passed on")
	errNoUpstream = newError(http.StatusMisdirectedRequest, "",
		"this service has no upstream at the room; its own proxy must serve it")
)

// publicError returns what the client may know of err, and logs the rest.
func (s *service) publicError(r *http.Request, err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	switch {
	case errors.Is(err, payment.ErrBusy):
		return newError(http.StatusTooManyRequests, "too_many", err.Error())
	case errors.Is(err, payment.ErrNodeDown):
		return newError(http.StatusServiceUnavailable, "node_down", err.Error())
	case r.Context().Err() == nil:
		s.config.Log.Error("the gate failed", "service", s.Name, "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return newError(http.StatusInsufficientStorage, "cannot_write", db.ErrCannotWrite.Error())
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

// writeError tells the client in its own form: a gRPC status, a page, or plain text.
func (s *service) writeError(w http.ResponseWriter, r *http.Request, e *Error) {
	h := w.Header()
	switch e.status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
		if !isBrowser(r) {
			h.Add("WWW-Authenticate", `Basic realm="`+s.Name+`"`)
		}
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		h.Set("Retry-After", "60")
	}
	switch {
	case l402.IsGRPC(r.Header):
		h.Set("Content-Type", "application/grpc")
		h.Set("Grpc-Status", strconv.Itoa(cmp.Or(grpcCodes[e.status], grpcInternal)))
		h.Set("Grpc-Message", strings.ReplaceAll(url.PathEscape(e.text), "%20", " "))
		w.WriteHeader(http.StatusOK)
	case e.code != "" && acceptsHTML(r) && r.Header.Get("Authorization") == "": // some libraries ask for HTML by default
		s.config.ShowPage(w, r, Page{e.status, e.code, e.args, s.Service})
	default:
		http.Error(w, e.text, e.status)
	}
}
