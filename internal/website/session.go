package website

import (
	"errors"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
)

const sessionCookie = hosts.CookiePrefix + "session"

func (r *Request) loadSession() error {
	for _, cookie := range r.CookiesNamed(sessionCookie) {
		if token, ok := r.Unseal(cookie); ok {
			session, err := r.server.Community.Session(r.Context(), token)
			if err == nil {
				r.Session = &session
			} else if !errors.Is(err, community.ErrNoSession) {
				return err
			}
			break
		}
	}
	return nil
}

// LoadOwnOriginSession gives a [ForApps] route the session after all, if no other
// origin can have sent the request.
func (r *Request) LoadOwnOriginSession() error {
	if isOwnOrigin := r.server.crossOrigin.Check(r.Request) == nil; isOwnOrigin {
		return r.loadSession()
	}
	return nil
}

// Reauthorize reads the session again, and checks that it may still use the route.
// A body can be slow to come, and a stream lasts.
func (r *Request) Reauthorize() error {
	if r.Session == nil {
		return nil
	}
	session, err := r.server.Community.SessionBySeq(r.Context(), r.Session.Seq)
	r.Session = nil
	if err == nil {
		r.Session = &session
	} else if !errors.Is(err, community.ErrNoSession) {
		return err
	}
	return r.authorize()
}

// UseSession gives the browser a new session, and ends the one that it replaces.
func (r *Request) UseSession(token string) error {
	if err := r.EndOwnSession(); err != nil {
		return err
	}
	return r.SetSealedCookie(sessionCookie, token, r.server.Settings.SessionTTL)
}

// EndOwnSession ends the session of this browser, if it has one.
func (r *Request) EndOwnSession() error {
	if r.Session == nil {
		return nil
	}
	err := r.server.Community.EndSession(r.Context(), r.Actor(), r.Session.Seq)
	r.Session = nil
	if _, goneAlready := errors.AsType[*community.Error](err); goneAlready {
		return nil
	}
	return err
}

// SignedIn ends every way of signing in: with the session's cookie, and a page
// that moves on by itself.
func (r *Request) SignedIn(token, next string) error {
	if err := r.UseSession(token); err != nil {
		return err
	}
	return r.MoveOn(next)
}

// MoveOn answers with a page that goes on to next by itself.
func (r *Request) MoveOn(next string) error { return r.Render("signed-in", next) }

// SignedOut deletes the cookie of a session that has ended, and says so.
func (r *Request) SignedOut() error {
	r.Session = nil
	hosts.SetCookie(r.Writer, sessionCookie, "", -time.Second)
	return r.Render("signed-out", nil)
}
