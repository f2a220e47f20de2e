package website

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
)

// ReviewPath is the page on which a member confirms what a sign-out has suspended.
const ReviewPath = "/admin/account/review"

const (
	returnCookie = hosts.CookiePrefix + "return"
	returnTTL    = 15 * time.Minute
)

// A destination is where a feature wants the browser after its next sign-in. It
// waits in a cookie, so that no link can make the sign-in page show another name.
type destination struct{ Next, Name string }

// SignInTo sends the browser to the sign-in page, which says that it signs in to
// name. It asks for a new sign-in even if the browser has a session, and every way
// of signing in then leads to next, which is a path on this site.
func (r *Request) SignInTo(next, name string) error {
	next = LocalURL(next, "/admin")
	if err := r.SetJSONCookie(returnCookie, destination{next, name}, returnTTL); err != nil {
		return err
	}
	target := SignInURL(next)
	if r.Session != nil {
		target += "&again=1"
	}
	return r.Redirect(target)
}

// SignInURL returns the sign-in page that leads on to next.
func SignInURL(next string) string { return "/login?next=" + url.QueryEscape(next) }

func (r *Request) destination() (d destination) {
	r.ReadJSONCookie(returnCookie, &d)
	return d
}

// Next returns the page to go to after signing in.
func (r *Request) Next() string {
	next := r.Value("next")
	if next == "" {
		next = r.destination().Next
	}
	return LocalURL(next, "/admin")
}

// SigningInTo returns the name that [Request.SignInTo] was given for this sign-in, or "".
func (v view) SigningInTo() string {
	if d := v.r.destination(); d.Next == v.r.Next() {
		return d.Name
	}
	return ""
}

// CanUsePasskeys reports whether the room has what browsers need for them.
func (v view) CanUsePasskeys() bool { return v.Site().HasDomainName() }

// IsSelfSigned reports whether the room signs its own certificate. Browsers refuse
// passkeys then, unless they were told to trust it.
func (v view) IsSelfSigned() bool { return v.r.server.IsSelfSigned() }

// returnPath returns the page that a request without a session should come back
// to: itself, or for a form the page that sent it.
func (r *Request) returnPath() string {
	if r.Method == http.MethodGet {
		return r.URL.RequestURI()
	}
	from, err := url.Parse(r.Referer())
	if err != nil || from.Host != r.Host {
		return "/admin"
	}
	// A refused form is shown at its action, where there may be no page to get.
	if _, pattern := r.server.roomMux.Handler(&http.Request{Method: http.MethodGet, URL: from}); pattern == "/" {
		return "/admin"
	}
	return from.RequestURI()
}

// signedInPage is the data of the page that moves on by itself.
type signedInPage struct {
	Target   string
	Announce string // to the browser's other tabs: the page that a new sign-in was for
}

// SignedIn ends every way of signing in: with the session's cookie, and a page that
// moves on by itself. A member who has something suspended is shown that first.
func (r *Request) SignedIn(token, next string) error {
	if err := r.UseSession(token); err != nil {
		return err
	}
	if r.destination().Next == next {
		r.DeleteCookie(returnCookie)
	}
	methods, err := r.server.Community.SignInMethods(r.Context(), r.Session.Member)
	if err != nil {
		return err
	}
	page := signedInPage{Target: next, Announce: next}
	if methods.AnySuspended() && !strings.HasPrefix(next, ReviewPath) {
		page.Target = ReviewPath + "?next=" + url.QueryEscape(next)
	}
	return r.Render("signed-in", page)
}

// MoveOn answers with a page that goes on to next by itself.
func (r *Request) MoveOn(next string) error { return r.Render("signed-in", signedInPage{Target: next}) }

// A mark is a part of a User-Agent header, and what it stands for.
type mark struct{ part, name string }

// The first mark that a header has counts, since browsers also name their elders.
var (
	browserMarks = []mark{
		{"Edg", "Edge"}, {"OPR/", "Opera"}, {"Firefox/", "Firefox"}, {"FxiOS", "Firefox"},
		{"Chrome/", "Chrome"}, {"CriOS", "Chrome"}, {"Safari/", "Safari"}, {"curl/", "curl"},
	}
	systemMarks = []mark{
		{"Android", "Android"}, {"iPhone", "iPhone"}, {"iPad", "iPad"}, {"Windows", "Windows"},
		{"CrOS", "ChromeOS"}, {"Mac OS", "macOS"}, {"Linux", "Linux"},
	}
)

// Browser describes the visitor's browser, for a new session or passkey. The
// User-Agent header itself, which helps to follow a person around, is not kept.
func (r *Request) Browser() community.Browser {
	var names []string
	for _, marks := range [][]mark{browserMarks, systemMarks} {
		for _, m := range marks {
			if strings.Contains(r.UserAgent(), m.part) {
				names = append(names, m.name)
				break
			}
		}
	}
	browser := community.Browser{Name: strings.Join(names, ", ")}
	if r.Session != nil {
		browser.Session = r.Session.Seq
	}
	return browser
}
