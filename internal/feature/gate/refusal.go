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

// A refusal is an error that the client is told about.
type refusal struct {
	status int
	text   string // for scripts
	code   string // of the [Page] for browsers; empty for what only a script or an operator meets
	args   []any
}

func (f *refusal) Error() string { return f.text }

// A Page is a refusal as a browser is shown it.
type Page struct {
	Status  int
	Code    string // names one of the website's error texts
	Args    []any  // for that text
	Service *Service
}

var (
	errTwoBearers  = &refusal{status: http.StatusBadRequest, text: "the request has more than one bearer token"}
	errNoPath      = &refusal{status: http.StatusBadRequest, text: "the request needs a path that starts with a slash"}
	errClimbs      = &refusal{status: http.StatusBadRequest, text: "a path with .. could lead out of this service", code: "malformed"}
	errMakersRole  = &refusal{status: http.StatusForbidden, text: "the role of the token's maker does not allow this service"}
	errCrossOrigin = &refusal{status: http.StatusForbidden, text: "this request was sent from another site, so it was not passed on", code: "gate_cross_origin"}
	errAccessEnded = &refusal{status: http.StatusForbidden, text: errEnded.Error(), code: "gate_signed_out"}
	errOwnPath     = &refusal{status: http.StatusNotFound, text: "paths below " + ownPaths + " belong to the room", code: "not_found"}
	errNoUpstream  = &refusal{status: http.StatusMisdirectedRequest, text: "this service has no upstream at the room; its own proxy must serve it"}
	errTooMany     = &refusal{status: http.StatusTooManyRequests, text: "too many requests; wait a minute", code: "too_many"}
	errInternal    = &refusal{status: http.StatusInternalServerError, text: "the room ran into a fault, and has logged it", code: "internal"}
)

// refusalOf returns what the client may know of err, and logs the rest.
func (s *service) refusalOf(r *http.Request, err error) *refusal {
	switch known, ok := errors.AsType[*refusal](err); {
	case ok:
		return known
	case errors.Is(err, payment.ErrBusy):
		return &refusal{status: http.StatusTooManyRequests, text: err.Error(), code: "too_many"}
	case errors.Is(err, payment.ErrNodeDown):
		return &refusal{status: http.StatusServiceUnavailable, text: err.Error(), code: "node_down"}
	case r.Context().Err() == nil:
		s.config.Log.Error("the gate failed", "service", s.Name, "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return &refusal{status: http.StatusInsufficientStorage, text: db.ErrCannotWrite.Error(), code: "cannot_write"}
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

// refuse tells the client in its own form: a gRPC status, a page, or plain text.
func (s *service) refuse(w http.ResponseWriter, r *http.Request, f *refusal) {
	h := w.Header()
	switch f.status {
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		h.Set("Retry-After", "60")
	}
	switch {
	case l402.IsGRPC(r.Header):
		h.Set("Content-Type", "application/grpc")
		h.Set("Grpc-Status", strconv.Itoa(cmp.Or(grpcCodes[f.status], grpcInternal)))
		h.Set("Grpc-Message", strings.ReplaceAll(url.PathEscape(f.text), "%20", " "))
		w.WriteHeader(http.StatusOK)
	case f.code != "" && acceptsHTML(r) && r.Header.Get("Authorization") == "": // some libraries ask for HTML by default
		s.config.ShowPage(w, r, Page{f.status, f.code, f.args, s.Service})
	default:
		http.Error(w, f.text, f.status)
	}
}

func acceptsHTML(r *http.Request) bool { return strings.Contains(r.Header.Get("Accept"), "text/html") }
