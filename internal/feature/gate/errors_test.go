package gate_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/store"
)

func TestABrowserIsRefusedWithAPageAndAScriptWithText(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'", "both": "role = 'member'; price_sat = 1", "api": "price_sat = 10"})
	member, guest := f.entered(f.Add("alice", store.RoleMember), "wiki"), f.Browser()
	f.upstream.Close()
	localLink := regexp.MustCompile(`(href|src|action)="/`)

	for _, c := range []struct {
		method, url           string
		isMember              bool
		status                int
		text, english, german string
	}{
		{"POST", f.url("wiki", "/"), false, 401, "services:wiki", "Open wiki again", "nicht mehr angemeldet"},
		{"POST", f.url("both", "/"), false, 402, "the invoice is", "Please sign in", "nicht mehr angemeldet"},
		{"GET", f.url("api", "/?done=token_revoked"), false, 402, "the invoice is", "costs 10 sat", "kostet 10 sat"},
		{"GET", f.url("wiki", "/.roomsrv/enter?code=old"), false, 403, "has expired", "has expired", "abgelaufen"},
		{"GET", f.url("wiki", "/.roomsrv/other"), false, 404, "belong to the room", "no such page", "Zum Raum"},
		{"POST", f.url("wiki", "/"), true, 403, "another site", "another site", "anderen Website"},
		{"GET", f.url("wiki", "/"), true, 502, "does not answer", "cannot reach the service", "antwortet nicht"},
	} {
		b := guest
		if c.isMember {
			b = member
		}
		for language, want := range map[string]string{"en": c.english, "de": c.german} {
			page := b.Send(c.method, c.url, "", "Sec-Fetch-Site", "same-site", "Accept", "text/html", "Accept-Language", language)
			page.Expect(c.status, want, `href="`+f.Site.URL+`/"`, `href="`+f.Site.URL+"/static/style.css")
			if localLink.MatchString(page.Text) || strings.Contains(page.Text, "⁇") ||
				strings.Contains(page.Text, "lnbcrt") || strings.Contains(page.Text, `role="status"`) {
				t.Errorf("%s has a link into the service, a missing text, an invoice or a note:\n%s", c.url, page.Text)
			}
			if c.status == http.StatusPaymentRequired {
				f.pay(page) // an extension finds the challenge in the header
			}
		}
		for _, headers := range [][]string{{"Accept", "*/*"}, {"Accept", "text/html", "Authorization", "Bearer its-own"}} {
			page := b.Send(c.method, c.url, "", append(headers, "Sec-Fetch-Site", "same-site")...).Expect(c.status, c.text)
			if kind := page.Header.Get("Content-Type"); !strings.HasPrefix(kind, "text/plain") {
				t.Errorf("%s answers %v with %s", c.url, headers, kind)
			}
		}
	}
}

func TestABrowserIsToldToWait(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1"}, "--limits-count-loopback", "--limits-invoices-per-minute=1")
	f.node.SetDown(true)
	navigate(f.Browser(), f.url("api", "/")).Expect(http.StatusServiceUnavailable, "<h1>", "Payments cannot be taken now")
	page := navigate(f.Browser(), f.url("api", "/")).Expect(http.StatusTooManyRequests, "<h1>Too many requests")
	if page.Header.Get("Retry-After") == "" {
		t.Errorf("the header is %v", page.Header)
	}
}
