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
const (
	enterPath = ownPaths + "enter"

	sessionCookie = hosts.CookiePrefix + "session"
	browserCookie = hosts.CookiePrefix + "browser"
	pageCookie    = hosts.CookiePrefix + "page"

	signInTTL = time.Hour // of the last two cookies
	codeTTL   = time.Minute
	maxCodes  = 10_000

	// The page travels in the URL, so that each tab returns to its own. One that is
	// too long for the room's sign-in waits in a cookie.
	maxPageInURL    = 400 // escaped
	maxPageInCookie = 2800
)

// ErrNoService means that no service has the name that was asked for.
var ErrNoService = errors.New("there is no such service")

// An entry is what a one-time code stands for.
type entry struct {
	service       *service
	session       store.Session
	browser, page string
}

func (s *service) sendToSignIn(w http.ResponseWriter, r *http.Request) {
	browser := cmp.Or(cookieValue(r, browserCookie), secret.New())
	hosts.SetCookie(w, browserCookie, browser, signInTTL)
	query := url.Values{"browser": {browserHash(browser)}}
	switch page := r.URL.RequestURI(); {
	case len(url.QueryEscape(page)) <= maxPageInURL:
		query.Set("page", page)
	case len(page) <= maxPageInCookie:
		hosts.SetCookie(w, pageCookie, base64.RawURLEncoding.EncodeToString([]byte(page)), signInTTL)
	default:
		query.Set("page", "/")
	}
	http.Redirect(w, r, s.config.Site.URL+"/gate/"+s.Name+"?"+query.Encode(), http.StatusSeeOther)
}

// EntryURL returns the one-time link that gives a browser the cookie of a service,
// for a session that it has shown to the room. The query is the one that the
// service's host sent it with. It refuses with [ErrNoService] or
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
	code := secret.New()
	g.mu.Lock()
	defer g.mu.Unlock()
	g.codes.Put(session.Member.String(), string(secret.Hash(code)), entry{s, session, strings.Clone(browser), strings.Clone(page)})
	return s.origin + enterPath + "?code=" + code, nil
}

// enter trades a code for the cookie. The code is spent even by the wrong browser.
func (s *service) enter(w http.ResponseWriter, r *http.Request) error {
	hash := string(secret.Hash(r.URL.Query().Get("code")))
	s.mu.Lock()
	e, ok := s.codes.Get(hash)
	s.codes.Delete(hash)
	s.mu.Unlock()
	if browser := cookieValue(r, browserCookie); !ok || e.service != s || browser == "" || e.browser != browserHash(browser) {
		return &refusal{
			status: http.StatusForbidden, code: "login_expired",
			text: "this sign-in has expired, was used, or was started in another browser; open " + s.origin + " again",
		}
	}

	sealed, err := s.cookies.Encode(s.Name, ticketFor(e.session))
	if err != nil {
		return err
	}
	hosts.SetCookie(w, sessionCookie, sealed, time.Until(e.session.Expires))
	if e.page == "" {
		page, _ := base64.RawURLEncoding.DecodeString(cookieValue(r, pageCookie)) // any path will do
		e.page = string(page)
		hosts.SetCookie(w, pageCookie, "", -time.Second)
	}
	// With the slash written here, no page can name another host.
	http.Redirect(w, r, s.origin+"/"+strings.TrimPrefix(e.page, "/"), http.StatusSeeOther)
	return nil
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
