package website

import (
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/community/picture"
	"roomsrv/internal/hosts"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
)

const (
	maxBody          = 16 << 10  // from a visitor
	maxModeratorBody = 512 << 10 // the longest notice, with every letter escaped
	maxUpload        = picture.MaxBytes + maxBody

	// uploadTimeout lets a photograph through at 50 KiB a second.
	uploadTimeout = 3 * time.Minute
)

// A Request is what a handler gets.
type Request struct {
	*http.Request
	Writer   http.ResponseWriter
	Session  *store.Session // nil unless signed in
	LimitKey ratelimit.Key  // of the visitor's address

	Status     int         // of the answer; 200 until a handler or [Request.Redo] changes it
	FieldError *FieldError // why a form is shown again, or nil

	server *Website
	route  route
	locale *locale
}

// pipeline wraps the handler of a route in the checks of [Request.admit], and turns its
// errors and panics into answers.
func (s *Website) pipeline(rt route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r := &Request{
			Request: req, Writer: w, server: s, route: rt, Status: http.StatusOK,
			LimitKey: ratelimit.KeyOf(req.RemoteAddr, s.Settings.Limits.CountLoopback),
			locale:   s.locales.pick(req, s.Community.Settings().Language),
		}
		defer func() {
			if v := recover(); v != nil {
				s.Metrics.Refused("panic")
				r.fail(fmt.Errorf("panic: %v\n%s", v, debug.Stack()))
			}
		}()
		err := r.admit()
		if err == nil {
			err = rt.handle(r)
		}
		if err != nil {
			r.fail(err)
		}
	})
}

// admit applies the limits, the cross-origin check and the route's permission.
func (r *Request) admit() error {
	s, traits := r.server, r.route.traits
	if traits&ForApps != 0 || traits&PageOrJSON != 0 && r.WantsJSON() {
		r.Writer.Header().Set("Access-Control-Allow-Origin", "*")
	}
	if !s.requests.Allow(r.LimitKey) || traits&Attempt != 0 && !s.attempts.Allow(r.LimitKey) {
		return r.TooMany("request_rate")
	}
	if traits&ForScripts != 0 {
		return nil
	}
	if traits&ForApps == 0 {
		if s.crossOrigin.Check(r.Request) != nil {
			return errCrossOrigin
		}
		if err := r.loadSession(); err != nil {
			return err
		}
	}

	if err := r.authorize(); err != nil {
		return err
	}

	switch {
	case traits&Upload != 0:
		hosts.SetTimeout(r.Writer, uploadTimeout)
		r.Body = http.MaxBytesReader(r.Writer, r.Body, maxUpload)
	case r.May(community.Moderate):
		r.Body = http.MaxBytesReader(r.Writer, r.Body, maxModeratorBody)
	default:
		r.Body = http.MaxBytesReader(r.Writer, r.Body, maxBody)
	}
	if err := r.ParseForm(); err != nil {
		return BodyError(err)
	}
	if r.Method == http.MethodPost {
		return r.Reauthorize()
	}
	return nil
}

func (r *Request) authorize() error {
	switch {
	case r.May(r.route.need):
		return nil
	case r.Session == nil && r.route.traits&ForApps == 0:
		return errSignIn
	default:
		return community.ErrForbidden
	}
}

// BodyError returns what to tell a visitor whose body could not be read, or nil for nil.
func BodyError(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return ErrTooLarge
	}
	if err != nil {
		return ErrMalformed
	}
	return nil
}

// TooMany counts a request that is past a limit, and returns the error for it.
func (r *Request) TooMany(limit string) error {
	r.server.Metrics.Refused(limit)
	return ErrTooMany
}

// Role returns the role of the member who is signed in, or else RoleGuest.
func (r *Request) Role() store.Role {
	if r.Session == nil {
		return store.RoleGuest
	}
	return r.Session.Role
}

// May reports whether the visitor has the permission.
func (r *Request) May(p community.Permission) bool { return r.server.Community.Allows(r.Role(), p) }

// Actor returns the member who is signed in. Call it only on a route that needs a session.
func (r *Request) Actor() community.Actor { return community.InSession(*r.Session, "dashboard") }

// WantsJSON reports whether the answer is for a program, and not for a person.
func (r *Request) WantsJSON() bool {
	return r.URL.Query().Get("encoding") == "json" || r.route.traits&InJSON != 0 ||
		strings.HasPrefix(r.Header.Get("Accept"), "application/json") ||
		strings.HasPrefix(r.Header.Get("Content-Type"), "application/json")
}

// IsSpeculative reports whether a GET was made by something other than a person
// who will see the answer, and so must not use anything up.
func (r *Request) IsSpeculative() bool {
	return r.Method == http.MethodHead || r.Header.Get("Sec-Purpose") != ""
}
