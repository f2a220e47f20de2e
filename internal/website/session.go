package website

import (
	"bytes"
	"errors"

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
	if r.server.crossOrigin.Check(r.Request) == nil {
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
	switch {
	case err != nil && !errors.Is(err, community.ErrNoSession):
		return err
	case err == nil && bytes.Equal(session.TokenHash, r.Session.TokenHash):
		r.Session = &session
	default: // it has ended, or a new sign-in has replaced the token that this request showed
		r.Session = nil
	}
	return r.authorize()
}

// UseSession gives the browser the token of a session, and ends any other that it had.
func (r *Request) UseSession(token string) error {
	session, err := r.server.Community.Session(r.Context(), token)
	if err != nil {
		return err
	}
	if r.Session != nil && r.Session.Seq != session.Seq {
		if err := r.endSession(); err != nil {
			return err
		}
	}
	r.Session = &session
	return r.SetSealedCookie(sessionCookie, token, r.server.Settings.SessionTTL)
}

// SignOut ends the session of this browser, if it has one, and deletes its cookie.
func (r *Request) SignOut() error {
	if r.Session != nil {
		if err := r.endSession(); err != nil {
			return err
		}
	}
	r.Session = nil
	r.DeleteCookie(sessionCookie)
	return nil
}

func (r *Request) endSession() error {
	err := r.server.Community.EndSession(r.Context(), r.Actor(), r.Session.Seq)
	if _, goneAlready := errors.AsType[*community.Error](err); goneAlready {
		return nil
	}
	return err
}

// SignedOut is SignOut, and a page that says so.
func (r *Request) SignedOut() error {
	if err := r.SignOut(); err != nil {
		return err
	}
	return r.Render("signed-out", nil)
}
