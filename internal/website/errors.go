package website

import (
	"errors"
	"net/http"

	"roomsrv/db"
	"roomsrv/internal/community"
)

// An Error is one that the visitor is told about.
type Error struct {
	Status int
	Code   string // its text is "error." and this, in the catalogue
	Args   []any
}

func (p *Error) Error() string { return p.Code }

// Errors of any route.
var (
	ErrMalformed   = &Error{Status: http.StatusBadRequest, Code: "malformed"}
	errSignIn      = &Error{Status: http.StatusUnauthorized, Code: "sign_in"}
	errCrossOrigin = &Error{Status: http.StatusForbidden, Code: "cross_origin"}
	ErrNotFound    = &Error{Status: http.StatusNotFound, Code: "not_found"}
	errMethod      = &Error{Status: http.StatusMethodNotAllowed, Code: "method"}
	ErrTooLarge    = &Error{Status: http.StatusRequestEntityTooLarge, Code: "too_large"}
	ErrTooMany     = &Error{Status: http.StatusTooManyRequests, Code: "too_many"}
	errInternal    = &Error{Status: http.StatusInternalServerError, Code: "internal"}
	errCannotWrite = &Error{Status: http.StatusInsufficientStorage, Code: "cannot_write"}
)

var statusOfKind = map[community.Kind]int{
	community.Invalid:   http.StatusBadRequest,
	community.Forbidden: http.StatusForbidden,
	community.NotFound:  http.StatusNotFound,
	community.Conflict:  http.StatusConflict,
	community.Busy:      http.StatusTooManyRequests,
}

// ErrorOf returns what the visitor may know of err, and logs the rest.
func (r *Request) ErrorOf(err error) *Error {
	if p, ok := errors.AsType[*Error](err); ok {
		return p
	}
	if e, ok := errors.AsType[*community.Error](err); ok {
		return &Error{statusOfKind[e.Kind], e.Code, e.Args}
	}
	if r.Context().Err() == nil {
		// The pattern stands for the URL, which may hold a secret.
		r.server.Log.Error("a request failed", "route", r.route.pattern, "error", err)
	}
	if errors.Is(err, db.ErrCannotWrite) {
		return errCannotWrite
	}
	return errInternal
}

// fail answers with an error page, or with JSON for an app.
func (r *Request) fail(err error) {
	p := r.ErrorOf(err)
	r.Status, r.FieldError = p.Status, nil
	if p.Status == http.StatusTooManyRequests {
		r.Writer.Header().Set("Retry-After", "60")
	}
	text := r.T("error."+p.Code, p.Args...)
	if r.WantsJSON() {
		_ = r.JSON(map[string]string{"status": "error", "error": text}) // strings always encode
		return
	}

	page := struct {
		Status       int
		Text, SignIn string
	}{Status: p.Status, Text: text}
	switch {
	case p == errSignIn:
		page.SignIn = SignInURL(r.returnPath())
	case p.Status == http.StatusUnauthorized || p.Status == http.StatusForbidden && r.Session == nil:
		page.SignIn = "/login"
	}
	if err := r.Render("error", page); err != nil {
		r.server.Log.Error("the error page failed", "error", err)
		http.Error(r.Writer, text, p.Status)
	}
}

// A FieldError is why a form was refused.
type FieldError struct{ Field, Text string }

// Redo shows a form again, with what was typed and why it was refused. Any other
// error goes to the error page.
func (r *Request) Redo(err error, show Handler) error {
	e, ok := errors.AsType[*community.Error](err)
	if !ok {
		return err
	}
	r.Status, r.FieldError = statusOfKind[e.Kind], &FieldError{e.Field, r.T("error."+e.Code, e.Args...)}
	return show(r)
}
