package website

import (
	"errors"
	"net/http"
	"net/url"

	"roomsrv/db"
	"roomsrv/httpauth"
	"roomsrv/internal/community"
)

// A problem is an error that the visitor is told about.
type problem struct {
	status int
	code   string // its text is "error." and this, in the catalogue
	args   []any
}

func (p *problem) Error() string { return p.code }

var (
	errMalformed   = &problem{status: http.StatusBadRequest, code: "malformed"}
	errSignIn      = &problem{status: http.StatusUnauthorized, code: "sign_in"}
	errCrossOrigin = &problem{status: http.StatusForbidden, code: "cross_origin"}
	errNotFound    = &problem{status: http.StatusNotFound, code: "not_found"}
	errMethod      = &problem{status: http.StatusMethodNotAllowed, code: "method"}
	errTooLarge    = &problem{status: http.StatusRequestEntityTooLarge, code: "too_large"}
	errTooMany     = &problem{status: http.StatusTooManyRequests, code: "too_many"}
	errInternal    = &problem{status: http.StatusInternalServerError, code: "internal"}
	errCannotWrite = &problem{status: http.StatusInsufficientStorage, code: "cannot_write"}
)

var statusOfKind = map[community.Kind]int{
	community.Invalid:   http.StatusBadRequest,
	community.Forbidden: http.StatusForbidden,
	community.NotFound:  http.StatusNotFound,
	community.Conflict:  http.StatusConflict,
	community.Busy:      http.StatusTooManyRequests,
}

// signInCodes names the ways in which signing in with an app fails. The
// specification has one status for all of them.
var signInCodes = map[error]string{
	httpauth.ErrBadNonce:         "login_link",
	httpauth.ErrUnknownChallenge: "login_expired",
	httpauth.ErrPending:          "login_pending",
	httpauth.ErrNoAnswer:         "login_no_answer",
	httpauth.ErrWrongAnswer:      "login_wrong",
	httpauth.ErrNonceReused:      "nonce_spent",
	httpauth.ErrInvalidated:      "login_invalidated",
	community.ErrNotMember:       "login_not_member",
}

func signInProblem(err error) error {
	for cause, code := range signInCodes {
		if errors.Is(err, cause) {
			return &problem{status: http.StatusForbidden, code: code}
		}
	}
	return err
}

// problemOf returns what the visitor may know of err, and logs the rest.
func (r *request) problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if e, ok := errors.AsType[*community.Error](err); ok {
		return &problem{statusOfKind[e.Kind], e.Code, e.Args}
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
func (r *request) fail(err error) {
	p := r.problemOf(err)
	r.status, r.refused = p.status, nil
	if p.status == http.StatusTooManyRequests {
		r.w.Header().Set("Retry-After", "60")
	}
	text := r.locale.T("error."+p.code, p.args...)
	if r.wantsJSON() {
		_ = r.json(map[string]string{"status": "error", "error": text}) // strings always encode
		return
	}

	page := struct {
		Status       int
		Text, SignIn string
	}{Status: p.status, Text: text}
	switch {
	case p == errSignIn && r.Method == http.MethodGet:
		page.SignIn = "/login?next=" + url.QueryEscape(r.URL.RequestURI())
	case p.status == http.StatusUnauthorized || p.status == http.StatusForbidden && r.session == nil:
		page.SignIn = "/login"
	}
	if err := r.render("error", page); err != nil {
		r.server.Log.Error("the error page failed", "error", err)
		http.Error(r.w, text, p.status)
	}
}

// A fieldProblem is why a form was refused.
type fieldProblem struct{ Field, Text string }

// redo shows a form again, with what was typed and why it was refused. Any other
// error goes to the error page.
func (r *request) redo(err error, show handler) error {
	e, ok := errors.AsType[*community.Error](err)
	if !ok {
		return err
	}
	r.status, r.refused = statusOfKind[e.Kind], &fieldProblem{e.Field, r.locale.T("error."+e.Code, e.Args...)}
	return show(r)
}
