package gate_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// step takes one step of a browser's way, and returns the next URL.
func step(b *roomtest.Browser, url string) string {
	return b.Get(url, "Accept", "text/html").Expect(http.StatusSeeOther).Header.Get("Location")
}

func TestEveryTabGetsInAndReturnsToItsPage(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	b := f.SignedIn(f.Add("alice", store.RoleMember))

	// Tabs that are opened at once all set out before any has a cookie.
	type tab struct{ page, url string }
	var tabs []tab
	for i := range 6 {
		page := fmt.Sprintf("/%d?q=%s", i, strings.Repeat("x", i%2*5000))
		first := f.Browser().Get(f.url("wiki", page), "Accept", "text/html").Expect(http.StatusSeeOther)
		b.Jar.SetCookies(first.Request.URL, first.Cookies())
		tabs = append(tabs, tab{page, first.Header.Get("Location")})
	}
	for i := range tabs[3:] {
		tabs[3+i].url = step(b, tabs[3+i].url) // these have their code already
	}
	tabs = append(tabs, tabs[5]) // and the last goes back to its spent one

	for _, tab := range tabs {
		if got := f.seen(navigate(b, tab.url)).URI; got != tab.page {
			t.Errorf("wanted %.20s, and came to %.20s", tab.page, got)
		}
	}
}

func TestAnotherBrowsersCodeSignsNoOneIn(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	b, other := f.SignedIn(f.Add("alice", store.RoleMember)), f.Browser()
	link := func() string { return step(b, step(b, f.url("wiki", "/"))) }

	navigate(other, link()).Expect(http.StatusForbidden) // without cookies, starting again would never end
	step(other, f.url("wiki", "/"))
	navigate(other, link()).Expect(http.StatusOK, "ssb:experimental")
	other.Get(f.url("wiki", "/")).Expect(http.StatusUnauthorized)
}

func TestEverySpellingOfTheHostLeadsIn(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "fronted": "role = 'member'"})
	b := f.SignedIn(f.Add("alice", store.RoleMember))
	for _, host := range []string{"wiki.localhost.", "WIKI.Localhost"} {
		if got := f.seen(navigate(b, f.Site.URLOf(host)+"/a?b")).URI; got != "/a?b" {
			t.Errorf("%s led to %s", host, got)
		}
	}
	// The cookie must be set at the host that the browser comes back to.
	for service, path := range map[string]string{"wiki": "/a?b", "fronted": "/.roomsrv/auth/fronted"} {
		page := f.Browser().Get(f.Site.URLOf(service+".localhost.")+path,
			"Accept", "text/html", "X-Forwarded-Method", "GET", "X-Forwarded-Uri", "/a?b")
		if got := page.Header.Get("Location"); got != f.url(service, "/a?b") {
			t.Errorf("%s with a final dot leads to %s", service, got)
		}
	}
}

func TestSigningInAgainKeepsTheServicesCookie(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	alice := f.Add("alice", store.RoleMember)
	b := f.entered(alice, "wiki")
	token, err := f.Community.CreateLoginLink(t.Context(), operator, alice.ID)
	must(t, err)
	b.Post(f.Site.LinkURL(community.LoginLink, token)).Expect(http.StatusOK)
	f.Restart() // so that no grant is cached
	f.seen(b.Post(f.url("wiki", "/save"), "text", "a page"))
}
