package gate

import (
	"cmp"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

// A browser gets a service's cookie in three steps:
//
//	SERVICE/page               gives it a secret, and sends it on with the hash
//	ROOM/gate/NAME             signs it in, and sends it on with a code for that hash
//	SERVICE/.roomsrv/enter     takes code and secret, sets the cookie, and sends it to the page
//
// The page travels in the URLs, so that each tab returns to its own. No redirect has
// a fragment, so the browser keeps that of the page.
const (
	enterPath = ownPaths + "enter"

	sessionCookie = hosts.CookiePrefix + "session"
	browserCookie = hosts.CookiePrefix + "browser"
)

// ErrNoService means that no service has the name that was asked for.
var ErrNoService = errors.New("there is no such service")

// hasFinalDot reports whether the browser asked for the service's host with a final
// dot. It keeps that host's cookies apart.
func (s *service) hasFinalDot(r *http.Request) bool {
	name, _, _ := strings.Cut(r.Host, ":")
	return strings.EqualFold(name, s.Host+".")
}

// startSignIn is the first step.
func (s *service) startSignIn(w http.ResponseWriter, r *http.Request) {
	page := rawPath(r.URL)
	if r.URL.RawQuery != "" || r.URL.ForceQuery {
		page += "?" + r.URL.RawQuery
	}
	if s.hasFinalDot(r) {
		s.redirectTo(w, r, page)
		return
	}
	s.sendToRoom(w, r, s.state.signIns.shorten(s.limitKey(r), page))
}

func (s *service) sendToRoom(w http.ResponseWriter, r *http.Request, page string) {
	browser := cmp.Or(cookieValue(r, browserCookie), secret.New())
	hosts.SetCookie(w, browserCookie, browser, 0) // until the browser is closed: a tab may wait for days
	query := url.Values{"browser": {browserHash(browser)}, "page": {page}}
	http.Redirect(w, r, s.config.Site.URL+"/gate/"+s.Name+"?"+query.Encode(), http.StatusSeeOther)
}

// EntryURL is the second step. It returns the one-time link that gives a browser the
// cookie of a service, for a session that it has shown to the room. The query is the
// one that the service's host sent it with. It fails with [ErrNoService] or
// [community.ErrForbidden].
func (g *Gate) EntryURL(name string, session store.Session, query url.Values) (string, error) {
	s, browser, page := g.byName[name], query.Get("browser"), query.Get("page")
	switch {
	case s == nil:
		return "", ErrNoService
	case !s.isFreeFor(session.Role):
		return "", community.ErrForbidden
	case len(browser) != len(browserHash("")) || len(page) > maxPageInURL:
		return s.origin, nil // where it starts afresh
	}
	code := g.state.signIns.issueCode(signIn{s.Name, session, strings.Clone(browser)})
	return s.origin + enterPath + "?" + url.Values{"code": {code}, "page": {page}}.Encode(), nil
}

// enter is the third step. The code is spent even by the wrong browser.
func (s *service) enter(w http.ResponseWriter, r *http.Request) error {
	query, browser := r.URL.Query(), cookieValue(r, browserCookie)
	page := query.Get("page")
	in, ok := s.state.signIns.spendCode(query.Get("code"))
	if !ok || in.service != s.Name || browser == "" || in.browser != browserHash(browser) {
		// Tabs that are opened at once each get a secret, and the browser keeps only the last.
		// The others start again with that one, and so does a tab whose code is old.
		if browser != "" && acceptsHTML(r) && len(page) <= maxPageInURL {
			s.sendToRoom(w, r, page)
			return nil
		}
		text := "this sign-in has expired, was used, or was started in another browser; open " + s.origin + " again"
		return newError(http.StatusForbidden, "login_expired", text)
	}

	sealed, err := s.cookies.Encode(s.Name, refTo(in.session))
	if err != nil {
		return err
	}
	hosts.SetCookie(w, sessionCookie, sealed, time.Until(in.session.Expires))
	s.redirectTo(w, r, s.state.signIns.expand(page))
	return nil
}

func (s *service) redirectTo(w http.ResponseWriter, r *http.Request, page string) {
	// With the slash written here, no page can name another host.
	http.Redirect(w, r, s.origin+"/"+strings.TrimPrefix(page, "/"), http.StatusSeeOther)
}

func browserHash(browser string) string {
	return base64.RawURLEncoding.EncodeToString(secret.Hash(browser))
}

func cookieValue(r *http.Request, name string) string {
	if cookie, err := r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}
