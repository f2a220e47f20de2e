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
	Code   string // its text has the key "error.CODE" in web/locales
	Args   []any
}

func (e *Error) Error() string { return e.Code }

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

// ErrorOf returns what the visitor may know of err. It logs any error that they did not cause.
func (r *Request) ErrorOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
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
	e := r.ErrorOf(err)
	r.Status, r.FieldError = e.Status, nil
	if e.Status == http.StatusTooManyRequests {
		r.Writer.Header().Set("Retry-After", "60")
	}
	text := r.T("error."+e.Code, e.Args...)
	if r.WantsJSON() {
		_ = r.JSON(map[string]string{"status": "error", "error": text}) // strings always encode
		return
	}

	page := struct {
		Status       int
		Text, SignIn string
	}{Status: e.Status, Text: text}
	switch {
	case e == errSignIn:
		page.SignIn = SignInURL(r.returnPath())
	case e.Status == http.StatusUnauthorized || e.Status == http.StatusForbidden && r.Session == nil:
		page.SignIn = "/login"
	}
	if err := r.Render("error", page); err != nil {
		r.server.Log.Error("the error page failed", "error", err)
		http.Error(r.Writer, text, e.Status)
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
