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

// A request is what a handler gets.
type request struct {
	*http.Request
	w       http.ResponseWriter
	server  *server
	route   route
	visitor ratelimit.Key
	locale  *locale
	session *store.Session // nil unless signed in

	// Set by redo, for the page that shows a refused form again.
	status  int
	refused *fieldProblem
}

// handler wraps a route in all that every request goes through.
func (s *server) handler(rt route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		r := &request{
			Request: req, w: w, server: s, route: rt, status: http.StatusOK,
			visitor: ratelimit.KeyOf(req.RemoteAddr, s.Settings.Limits.CountLoopback),
			locale:  s.locales.pick(req, s.Community.Settings().Language),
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
func (r *request) admit() error {
	s, traits := r.server, r.route.traits
	if !s.requests.Allow(r.visitor) || traits&attempt != 0 && !s.attempts.Allow(r.visitor) {
		return r.tooMany("request_rate")
	}
	if traits&forScripts != 0 {
		return nil
	} else if traits&forApps != 0 {
		r.w.Header().Set("Access-Control-Allow-Origin", "*")
	} else if s.crossOrigin.Check(r.Request) != nil {
		return errCrossOrigin
	} else if err := r.loadSession(); err != nil {
		return err
	}

	if err := r.authorize(); err != nil {
		return err
	}

	switch {
	case traits&upload != 0:
		hosts.SetTimeout(r.w, uploadTimeout)
		r.Body = http.MaxBytesReader(r.w, r.Body, maxUpload)
	case r.may(community.Moderate):
		r.Body = http.MaxBytesReader(r.w, r.Body, maxModeratorBody)
	default:
		r.Body = http.MaxBytesReader(r.w, r.Body, maxBody)
	}
	if err := r.ParseForm(); err != nil || r.Method != http.MethodPost {
		return bodyError(err)
	}
	return r.reauthorize()
}

func (r *request) authorize() error {
	switch {
	case r.may(r.route.need):
		return nil
	case r.session == nil && r.route.traits&forApps == 0:
		return errSignIn
	default:
		return community.ErrForbidden
	}
}

func bodyError(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return errTooLarge
	} else if err != nil {
		return errMalformed
	}
	return nil
}

// tooMany counts a request that is past a limit.
func (r *request) tooMany(limit string) error {
	r.server.Metrics.Refused(limit)
	return errTooMany
}

func (r *request) role() store.Role {
	if r.session == nil {
		return store.RoleGuest
	}
	return r.session.Role
}

func (r *request) may(p community.Permission) bool { return r.server.Community.Allows(r.role(), p) }

// actor is the member who is signed in. Only a route that needs one may ask.
func (r *request) actor() community.Actor { return community.InSession(*r.session, "dashboard") }

func (r *request) wantsJSON() bool {
	return r.URL.Query().Get("encoding") == "json" || r.route.traits&inJSON != 0 ||
		strings.HasPrefix(r.Header.Get("Accept"), "application/json") ||
		strings.HasPrefix(r.Header.Get("Content-Type"), "application/json")
}
