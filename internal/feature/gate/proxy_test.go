package gate_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// overHTTP1 has b speak the protocol that has Connection and Upgrade headers.
func overHTTP1(b *roomtest.Browser) *roomtest.Browser {
	transport := b.Transport.(*http.Transport)
	transport.ForceAttemptHTTP2 = false
	return b
}

func TestTheUpstreamHearsOnlyTheRoom(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'; price_sat = 1"})
	alice := f.Add("alice", store.RoleMember)
	forged := []string{
		"Connection", "Upgrade, X-SSB-ID, X-SSB-Role", "Upgrade", "h2c",
		"Cookie", "__Host-roomsrv-login-1=forged; __Host-roomsrv-order =forged",
		"Cookie", `__Host-roomsrv-x=forged; theme="dark"`,
	}
	for _, name := range []string{
		"X-SSB-ID", "x_ssb_id", "X.SSB.Role", "X-SSB-Role", "X-SSB-Alias", "X-Forwarded-For", "X_Forwarded_For",
		"X-Forwarded-Port", "x_forwarded_user", "Forwarded", "X-Original-URL", "X_Rewrite_URL", "X-Real-IP",
	} {
		forged = append(forged, name, "forged")
	}
	for wantID, authorization := range map[string]string{alice.ID.String(): f.biscuit(alice, "services:wiki"), "": f.buy("wiki")} {
		page := overHTTP1(f.Browser()).Get(f.url("wiki", "/?set=a%3Db&set=__Host-roomsrv-session%3Dc"),
			append(forged, "Authorization", authorization)...)
		got := f.seen(page)
		h := got.Header
		if strings.Contains(page.Text, "forged") || h.Get("X-SSB-ID") != wantID || h["Authorization"] != nil || h["Upgrade"] != nil ||
			h.Get("Cookie") != `theme="dark"` || h.Get("X-Forwarded-For") != "127.0.0.1" ||
			!strings.HasPrefix(got.Host, "wiki.localhost:") {
			t.Errorf("the upstream got %+v", got)
		}
		if set := fmt.Sprint(page.Header["Set-Cookie"]); set != "[a=b]" {
			t.Errorf("the upstream set %s", set)
		}
	}
}

func TestTheRoomsCredentialsStayWithTheRoom(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"wiki": "role = 'member'"})
	alice := f.Add("alice", store.RoleMember)
	b, token := f.entered(alice, "wiki"), f.biscuit(alice, "services:wiki")
	room, err := url.Parse(f.Site.URL)
	must(t, err)
	cookies := "__Host-session=its-own"
	for _, cookie := range b.Jar.Cookies(room) {
		cookies += "; " + cookie.String()
	}
	for _, scheme := range []string{"Bearer\t", "bearer \t ", "BEARER\u00a0"} {
		h := f.seen(b.Get(f.url("wiki", "/"), "Cookie", cookies, "Authorization", strings.Replace(token, "Bearer ", scheme, 1))).Header
		if h["Authorization"] != nil || h.Get("Cookie") != "__Host-session=its-own" {
			t.Errorf("with %q the upstream got %v", scheme, h)
		}
	}
}

func TestARequestStaysBelowTheUpstreamsPath(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"nested": "role = 'member'"})
	b := f.entered(f.Add("alice", store.RoleMember), "nested")
	if got := f.seen(b.Get(f.url("nested", "/a..b?c=/../"))).URI; got != "/nest/a..b?c=/../" {
		t.Errorf("the upstream was asked for %s", got)
	}
	for _, path := range []string{"/../a", "/%2e%2e%2fa", "/..;/a", "/..%5ca"} {
		b.Get(f.url("nested", path)).Expect(http.StatusBadRequest)
	}
}

func TestTheClientCannotNameAnotherHostToTheUpstream(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"nested": "role = 'member'"})
	b, token := overHTTP1(f.Browser()), f.biscuit(f.Add("alice", store.RoleMember), "services:nested")
	send := func(change func(*http.Request)) (status int, got seen) {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, f.url("nested", "/"), nil)
		must(t, err)
		req.Header = authorizedBy(token)
		change(req)
		resp, err := b.Do(req)
		must(t, err)
		defer resp.Body.Close()
		_ = json.NewDecoder(resp.Body).Decode(&got) // an error leaves it empty
		return resp.StatusCode, got
	}

	want := strings.TrimPrefix(f.url("nested", ""), "https://")
	for _, host := range []string{"nested.localhost:1,ops.localhost", "NESTED.localhost.", "[nested.localhost]:2"} {
		if _, got := send(func(r *http.Request) { r.Host = host }); got.Host != want || got.Header.Get("X-Forwarded-Host") != want {
			t.Errorf("for the host %s the upstream got %+v", host, got)
		}
	}
	for _, target := range []string{"x:https://ops.localhost/outside", "*"} {
		if status, got := send(func(r *http.Request) { r.URL.Opaque = target }); status != http.StatusBadRequest {
			t.Errorf("the target %s was answered with %d; the upstream got %+v", target, status, got)
		}
	}
}

func TestAnUpstreamThatIsDownCostsNoUse(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1; token_uses = 1"})
	token := f.buy("api")
	f.upstream.Close()
	for range 2 {
		f.Browser().Get(f.url("api", "/"), "Authorization", token).Expect(http.StatusBadGateway, "the service api does not answer")
	}
}

func TestLimits(t *testing.T) {
	t.Parallel()
	f := start(t, map[string]string{"api": "price_sat = 1"},
		"--limits-count-loopback", "--limits-invoices-per-minute=2",
		"--limits-gate-requests-per-address=2", "--limits-requests-per-minute=2")
	b, token := f.Browser(), f.buy("api")
	b.Get(f.url("api", "/")).Expect(http.StatusPaymentRequired)
	b.Get(f.url("api", "/")).Expect(http.StatusTooManyRequests, "too many invoices")
	if n := f.node.Issued(); n != 2 {
		t.Errorf("the node made %d invoices", n)
	}

	f.seen(b.Get(f.url("api", "/"), "Authorization", token))
	b.Get(f.url("api", "/"), "Authorization", "L402 a:b").Expect(http.StatusTooManyRequests, "too many invoices")
	b.Get(f.url("api", "/"), "Authorization", "L402 c:d").Expect(http.StatusTooManyRequests, "too many requests")
	f.openStreams(b, "api", http.Header{"Authorization": {token}}) // a known token is not checked again
	b.Get(f.url("api", "/"), "Authorization", token).Expect(http.StatusTooManyRequests)
	if n := roomtest.Metric(f.Metrics, `refusals_total{reason="gate_requests"}`); n != 1 {
		t.Errorf("%v refusals were counted", n)
	}
}
