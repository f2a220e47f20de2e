package login

import (
	"strings"
	"time"

	"roomsrv/internal/community"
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

// describeBrowser describes the visitor's browser for the list of sessions. The header
// itself, which helps to follow a person around, is not kept.
func describeBrowser(r *website.Request, nonce []byte) community.Browser {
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
