package login

import (
	"strings"
	"time"

	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/website"
)

const (
	// loginCookie ties challenges to a browser. A random suffix follows it, so that
	// two tabs which both get their first one do not overwrite each other's.
	loginCookie       = hosts.CookiePrefix + "login-"
	loginCookieMaxAge = time.Hour
	maxLoginCookies   = 8
)

// browserSecrets returns the secrets that this browser was given for its
// challenges, by the name of their cookie.
func browserSecrets(r *website.Request) (names, secrets []string) {
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, loginCookie) && len(secrets) < maxLoginCookies {
			if value, ok := r.Unseal(cookie); ok {
				names, secrets = append(names, cookie.Name), append(secrets, value)
			}
		}
	}
	return names, secrets
}

// renewBrowserSecret returns a secret that this browser will show for an hour.
func renewBrowserSecret(r *website.Request) (string, error) {
	names, secrets := browserSecrets(r)
	if len(secrets) == 0 {
		names, secrets = []string{loginCookie + secret.New()[:6]}, []string{secret.New()}
	}
	return secrets[0], r.SetSealedCookie(names[0], secrets[0], loginCookieMaxAge)
}
