package website

import (
	"net/http"
	"net/url"
	"strings"
)

// localURL returns target if it is a path on this site, and otherwise fallback.
func localURL(target, fallback string) string {
	const maxLength = 600
	u, err := url.Parse(target)
	if err != nil || len(target) > maxLength || strings.Contains(target, `\`) ||
		!strings.HasPrefix(target, "/") || strings.Contains(u.Path, "//") || strings.HasPrefix(target, "//") {
		return fallback
	}
	return u.RequestURI()
}

// next returns the page to go to after signing in.
func (r *request) next() string { return localURL(r.value("next"), "/admin") }

// done goes on to a page, which says what has been done.
func (r *request) done(path, what string) error {
	return r.redirect(path + "?done=" + what)
}

func (r *request) redirect(target string) error {
	http.Redirect(r.w, r.Request, target, http.StatusSeeOther)
	return nil
}
