package website

import (
	"errors"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const (
	sessionCookie = hosts.CookiePrefix + "session"
	// loginCookie ties challenges to a browser. A random suffix follows it, so that
	// two tabs which both get their first one do not overwrite each other's.
	loginCookie       = hosts.CookiePrefix + "login-"
	loginCookieMaxAge = time.Hour
	maxLoginCookies   = 8
)

func (r *request) loadSession() error {
	for _, cookie := range r.CookiesNamed(sessionCookie) {
		if token, ok := r.unseal(cookie); ok {
			session, err := r.server.Community.Session(r.Context(), token)
			if err == nil {
				r.session = &session
			} else if !errors.Is(err, community.ErrNoSession) {
				return err
			}
			break
		}
	}
	return nil
}

// reauthorize reads the session again, and checks that it may still use the route.
// A body can be slow to come, and a stream lasts.
func (r *request) reauthorize() error {
	if r.session == nil {
		return nil
	}
	session, err := r.server.Community.SessionBySeq(r.Context(), r.session.Seq)
	if r.session = &session; err != nil {
		if r.session = nil; !errors.Is(err, community.ErrNoSession) {
			return err
		}
	}
	return r.authorize()
}

// browserSecrets returns the secrets that this browser was given for its
// challenges, by the name of their cookie.
func (r *request) browserSecrets() (names, secrets []string) {
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, loginCookie) && len(secrets) < maxLoginCookies {
			if value, ok := r.unseal(cookie); ok {
				names, secrets = append(names, cookie.Name), append(secrets, value)
			}
		}
	}
	return names, secrets
}

// renewBrowserSecret returns a secret that this browser will show for an hour.
func (r *request) renewBrowserSecret() (string, error) {
	names, secrets := r.browserSecrets()
	if len(secrets) == 0 {
		names, secrets = []string{loginCookie + secret.New()[:6]}, []string{secret.New()}
	}
	return secrets[0], r.setSealedCookie(names[0], secrets[0], loginCookieMaxAge)
}

// browser describes the visitor's browser for the list of sessions. The header
// itself, which helps to follow a person around, is not kept.
func (r *request) browser(nonce []byte) community.Browser {
	agent := r.UserAgent()
	var parts []string
	for _, marks := range [][][2]string{
		{{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS", "Firefox"}, {"Chrome/", "Chrome"}, {"CriOS", "Chrome"}, {"Safari/", "Safari"}, {"curl/", "curl"}},
		{{"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Windows", "Windows"}, {"CrOS", "ChromeOS"}, {"Mac OS", "macOS"}, {"Linux", "Linux"}},
	} {
		for _, mark := range marks {
			if strings.Contains(agent, mark[0]) {
				parts = append(parts, mark[1])
				break
			}
		}
	}
	return community.Browser{Name: strings.Join(parts, ", "), Nonce: nonce}
}

// useSession gives the browser a new session, and ends the one that it replaces.
func (r *request) useSession(token string) error {
	if err := r.endOwnSession(); err != nil {
		return err
	}
	return r.setSealedCookie(sessionCookie, token, r.server.Settings.SessionTTL)
}

func (r *request) endOwnSession() error {
	if r.session == nil {
		return nil
	}
	err := r.server.Community.EndSession(r.Context(), r.actor(), r.session.Seq)
	r.session = nil
	if _, goneAlready := errors.AsType[*community.Error](err); goneAlready {
		return nil
	}
	return err
}

// signedIn ends every way of signing in: with the session's cookie, and a page
// that moves on by itself.
func (r *request) signedIn(token, next string) error {
	if err := r.useSession(token); err != nil {
		return err
	}
	return r.moveOn(next)
}

func (r *request) moveOn(next string) error { return r.render("signed-in", next) }

func (s *server) logOut(r *request) error {
	if err := r.endOwnSession(); err != nil {
		return err
	}
	return r.signedOut()
}

func (r *request) signedOut() error {
	r.session = nil
	hosts.SetCookie(r.w, sessionCookie, "", -time.Second)
	return r.render("signed-out", nil)
}

func (s *server) whoAmI(r *request) error {
	return r.json(struct {
		ID   ssb.ID     `json:"id"`
		Role store.Role `json:"role"`
	}{r.session.Member, r.session.Role})
}
