package website

import (
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// ReviewPath is the page on which a member confirms what a sign-out has suspended.
const ReviewPath = "/admin/account/review"

const (
	returnCookie = hosts.CookiePrefix + "return"
	returnTTL    = 30 * time.Minute // as long as a feature waits for the browser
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

// UsernameOf returns the username of a member whose session or link the page has checked.
func (v view) UsernameOf(id ssb.ID) (string, error) {
	member, err := v.r.server.Community.Member(v.r.Context(), community.As(id, ""), id)
	return member.Username, err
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
	_, pattern := r.server.roomMux.Handler(&http.Request{Method: http.MethodGet, URL: from})
	if !strings.HasPrefix(pattern, http.MethodGet) { // the patterns that catch the rest have no method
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
// moves on by itself. A member who should check their account is shown that first.
func (r *Request) SignedIn(token, next string) error {
	if err := r.UseSession(token); err != nil {
		return err
	}
	if r.destination().Next == next {
		r.DeleteCookie(returnCookie)
	}
	needsReview, err := r.needsReview()
	if err != nil {
		return err
	}
	page := signedInPage{Target: next, Announce: next}
	if needsReview && !strings.HasPrefix(next, ReviewPath) {
		page.Target = ReviewPath + "?next=" + url.QueryEscape(next)
	}
	return r.Render("signed-in", page)
}

// needsReview reports whether the member has something to confirm, or signs in for the
// first time since a suspension and has anything that a thief could have left.
func (r *Request) needsReview() (bool, error) {
	c, ctx, me := r.server.Community, r.Context(), r.Session.Member
	isDue, dueErr := c.TakeReview(ctx, me)
	methods, methodsErr := c.SignInMethods(ctx, me)
	if err := errors.Join(dueErr, methodsErr); err != nil {
		return false, err
	}
	if methods.AnySuspended() || !isDue {
		return methods.AnySuspended(), nil
	}
	holdings, holdingsErr := r.Holdings(me)
	invites, invitesErr := c.Invites(ctx, r.Actor(), &me, store.Page{Limit: 1})
	grants, grantsErr := c.RecentGrants(ctx, *r.Session)
	leftovers := len(holdings) + len(invites) + len(grants.Roles) + len(grants.Links) + len(grants.Admissions)
	return leftovers > 0, errors.Join(holdingsErr, invitesErr, grantsErr)
}

// MoveOn answers with a page that goes on to next by itself.
func (r *Request) MoveOn(next string) error { return r.Render("signed-in", signedInPage{Target: next}) }
