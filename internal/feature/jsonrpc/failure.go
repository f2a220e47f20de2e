package jsonrpc

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"roomsrv/db"
	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
)

// A failure is the error object of a response.
type failure struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Data    cause  `json:"data"`

	status int // of HTTP, if all calls of a request agree on it
}

type cause struct {
	Reason string `json:"reason"`
	Code   string `json:"code,omitempty"`  // of a [community.Error]
	Field  string `json:"field,omitempty"` // the parameter at fault
}

// The specification fixes the codes from -32700 to -32600, and leaves those from
// -32099 to -32000 to the server.
var (
	errParse        = failure{Code: -32700, Message: "Parse error", status: http.StatusOK}
	errRequest      = failure{Code: -32600, Message: "Invalid Request", status: http.StatusOK}
	errTooLarge     = failure{Code: -32600, Message: "Invalid Request", status: http.StatusRequestEntityTooLarge}
	errNoMethod     = failure{Code: -32601, Message: "Method not found", status: http.StatusOK}
	errParams       = failure{Code: -32602, Message: "Invalid params", status: http.StatusOK}
	errInternal     = failure{Code: -32603, Message: "Internal error", status: http.StatusInternalServerError}
	errUnverifiable = failure{Code: -32001, Message: "Unauthorized", status: http.StatusUnauthorized}
	errNotAllowed   = failure{Code: -32003, Message: "Unauthorized", status: http.StatusForbidden}
	errNotFound     = failure{Code: -32004, Message: "Not found", status: http.StatusOK}
	errConflict     = failure{Code: -32009, Message: "Conflict", status: http.StatusOK}
)

func (f *failure) Error() string { return f.Message + ": " + f.Data.Reason }

func (f failure) because(format string, args ...any) *failure {
	f.Data.Reason = fmt.Sprintf(format, args...)
	return &f
}

// failureOf returns what the caller may know of err, and logs the rest.
func (h *Handler) failureOf(ctx context.Context, err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	switch {
	case errors.Is(err, apitoken.ErrMissing), errors.Is(err, apitoken.ErrInvalid):
		return errUnverifiable.because("%v", err)
	case errors.Is(err, apitoken.ErrDenied):
		return errNotAllowed.because("%v", err)
	}
	if e, ok := errors.AsType[*community.Error](err); ok {
		return communityFailure(e)
	}
	if ctx.Err() == nil {
		h.Log.Error("a JSON-RPC call failed", "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return errInternal.because("%v", db.ErrCannotWrite)
	}
	return errInternal.because("the room ran into a fault, and has logged it")
}

func communityFailure(e *community.Error) *failure {
	f := errConflict
	switch {
	case e.Kind == community.Invalid:
		f = errParams
	case e.Kind == community.NotFound:
		f = errNotFound
	case e.Kind == community.Forbidden && !errors.Is(e, community.ErrBanned): // a ban is about the ID, not the caller
		f = errNotAllowed
	}
	f.Data = cause{e.Error(), e.Code, e.Field}
	return &f
}
