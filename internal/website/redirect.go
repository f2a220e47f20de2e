package website

import (
	"net/http"
	"net/url"
	"strings"
)

// LocalURL returns target if it is a path on this site, and otherwise fallback.
func LocalURL(target, fallback string) string {
	const maxLength = 600
	u, err := url.Parse(target)
	if err != nil || len(target) > maxLength || strings.Contains(target, `\`) ||
		!strings.HasPrefix(target, "/") || strings.Contains(u.Path, "//") || strings.HasPrefix(target, "//") {
		return fallback
	}
	return u.RequestURI()
}

// Done redirects to a page, which then shows the text "done.WHAT".
func (r *Request) Done(path, what string) error {
	return r.Redirect(path + "?done=" + what)
}

// Redirect answers with status 303.
func (r *Request) Redirect(target string) error {
	http.Redirect(r.Writer, r.Request, target, http.StatusSeeOther)
	return nil
}
