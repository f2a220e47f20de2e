package website_test

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/website"
)

// access holds the least role that each route serves, in open, community and
// restricted mode: guest, member, moderator (M), admin, or nobody (-).
var access = map[string]string{
	"ggg": `GET /{$}, GET /healthz, POST /language, GET /notice/list, GET /notice/show, GET /notice/{kind}, GET /alias/{name},
		GET /static/{file}, GET /picture, GET /join, POST /join, POST /invite/consume, OPTIONS /invite/consume,
		GET /login, POST /login, GET /login/events, GET /login/finish, GET /login/link, POST /login/link,
		GET /login/password, POST /login/password, GET /password/link, POST /password/link, GET /setup, POST /setup, POST /logout,
		GET /join/buy, POST /join/buy, GET /join/order, POST /join/order, GET /join/order/wait, GET /invite/buy, POST /invite/buy, GET /gate/{name},
		POST /.well-known/macfly/3p, OPTIONS /.well-known/macfly/3p, GET /.well-known/macfly/3p/poll/{secret}, OPTIONS /.well-known/macfly/3p/poll/{secret}`,
	"---": `POST /rpc`, // which takes no session
	"g--": `GET /create-invite, POST /create-invite`,
	"mmm": `GET /whoami, GET /admin, GET /admin/{$}, GET /admin/events, GET /admin/members, GET /admin/members/{id},
		GET /admin/members/{id}/sign-out, GET /admin/invites, GET /admin/invites/{seq}/revoke, POST /admin/invites/{seq}/revoke,
		GET /admin/aliases, GET /admin/aliases/{name}/revoke, POST /admin/aliases/{name}/revoke,
		GET /admin/account, GET /admin/account/sessions/{seq}/end, POST /admin/account/sessions/{seq}/end,
		POST /admin/account/password, GET /admin/account/password/remove, POST /admin/account/password/remove,
		GET /admin/tokens, POST /admin/tokens, GET /admin/tokens/{seq}/revoke, POST /admin/tokens/{seq}/revoke, GET /admin/services,
		GET /discharge/{secret}, POST /discharge/{secret}`,
	"mmM": `POST /admin/invites`,
	"MMM": `POST /admin/members, GET /admin/members/{id}/remove, POST /admin/members/{id}/remove,
		GET /admin/bans, GET /admin/bans/new, POST /admin/bans/new, GET /admin/bans/{id}/remove, POST /admin/bans/{id}/remove, GET /admin/audit,
		GET /admin/notices, GET /admin/notices/{kind}, POST /admin/notices/{kind},
		GET /admin/notices/{kind}/{language}/remove, POST /admin/notices/{kind}/{language}/remove,
		GET /admin/approvals, GET /admin/approvals/events, GET /admin/approvals/{seq}/approve, POST /admin/approvals/{seq}/approve,
		GET /admin/approvals/{seq}/reject, POST /admin/approvals/{seq}/reject`,
	"aaa": `POST /admin/members/{id}/role, POST /admin/members/{id}/password-link, POST /admin/members/{id}/sign-out,
		GET /admin/settings, POST /admin/settings, POST /admin/settings/picture,
		GET /admin/settings/picture/remove, POST /admin/settings/picture/remove,
		GET /admin/services/tokens/{seq}/revoke, POST /admin/services/tokens/{seq}/revoke`,
}

// forAnyOrigin are the forms that other origins may send, without a session.
var forAnyOrigin = []string{"/invite/consume", "/create-invite", "/invite/buy", "/rpc", flymacaroon.Path}

func leastRoles(t *testing.T) map[string]string {
	least := map[string]string{}
	for roles, patterns := range access {
		for pattern := range strings.SplitSeq(patterns, ",") {
			if least[strings.TrimSpace(pattern)] = roles; !slices.Contains(website.Patterns(), strings.TrimSpace(pattern)) {
				t.Errorf("there is no route %s", pattern)
			}
		}
	}
	return least
}

func memberPath(p roomtest.Person) string {
	return "/admin/members/" + strings.NewReplacer("+", "-", "/", "_").Replace(p.ID.String()[1:44])
}

func TestEveryRouteAsEveryRoleInEveryMode(t *testing.T) {
	least, dir := leastRoles(t), t.TempDir()
	settings := filepath.Join(dir, "room.toml")
	must(t, os.WriteFile(filepath.Join(dir, "key"), []byte(flymacaroon.NewKey().Base64()), 0o600))
	must(t, os.WriteFile(settings, []byte(`
		[[service]]
		name = "wiki"
		host = "wiki.localhost"
		role = "member"
		[[discharge]]
		name = "builds"
		key_file = "key"
		approval = "moderator"`), 0o600))
	for i, mode := range community.Modes {
		r := roomtest.Start(t, "--mode", string(mode), "--config", settings, "--listen-proxy", "127.0.0.1:0")
		for role := store.RoleGuest; role <= store.RoleAdmin; role++ {
			me, b := r.Add(role.String(), role), r.Browser()
			for _, pattern := range website.Patterns() {
				roles, known := least[pattern]
				if !known {
					t.Fatalf("the test does not know the route %s", pattern)
				}
				if role > store.RoleGuest && b.Get("/whoami").StatusCode != http.StatusOK {
					b = r.SignedIn(me)
				}
				method, path, _ := strings.Cut(strings.NewReplacer(
					"{$}", "", "{id}", strings.TrimPrefix(memberPath(r.Add("other", store.RoleMember)), "/admin/members/"), "{seq}", "999",
					"{name}", "nobody", "{kind}", "news", "{language}", "en", "{file}", "app.js", "{secret}", "unknown",
				).Replace(pattern), " ")
				if method == http.MethodGet && strings.HasSuffix(path, "/events") {
					checkStream(t, b, path, strings.IndexByte("gmMa-", roles[i]) <= int(role))
					continue
				}

				page := b.Send(method, path, "")
				refused := page.StatusCode == http.StatusUnauthorized ||
					page.StatusCode == http.StatusForbidden && strings.Contains(page.Text, "Your role does not allow")
				if want := strings.IndexByte("gmMa-", roles[i]) > int(role); refused != want || page.StatusCode >= 500 {
					t.Errorf("%s as %s in %s mode: %d", pattern, role, mode, page.StatusCode)
				}
				checkPage(t, page)

				// Whatever changes something for a session must not be sent from elsewhere.
				if method == http.MethodPost && !slices.Contains(forAnyOrigin, path) && role == store.RoleAdmin {
					b.Send(method, path, "", "Sec-Fetch-Site", "same-site").Expect(http.StatusForbidden, "sent from another site")
				}
			}
		}
	}
}

func checkStream(t *testing.T, b *roomtest.Browser, path string, allowed bool) {
	t.Helper()
	switch {
	case !strings.HasPrefix(path, "/admin"):
		b.Get(path).Expect(http.StatusForbidden, "started in another browser")
	case allowed:
		b.Events(path).Close()
	case b.Get(path).StatusCode/100 != 4:
		t.Errorf("%s was not refused", path)
	}
}

func checkPage(t *testing.T, page roomtest.Page) {
	t.Helper()
	csp := page.Header.Get("Content-Security-Policy")
	if !strings.HasPrefix(csp, "default-src 'none'") || strings.Contains(csp, "unsafe") || page.Header.Get("X-Content-Type-Options") != "nosniff" {
		t.Errorf("%s has the headers %v", page.Request.URL, page.Header)
	}
	if _, rest, found := strings.Cut(page.Text, website.MissingMark); found {
		t.Errorf("%s lacks the text %.40s", page.Request.URL, rest)
	}
}

func TestHosts(t *testing.T) {
	r := roomtest.Start(t, "--domain", "https://Room.Example/", "--tls-self-signed", "--public-https-port", "443")
	b, alice := r.Browser(), r.Add("alice", store.RoleMember)
	r.Alias(alice, "alice")

	if hsts := b.Get("https://room.example/").Expect(http.StatusOK).Header.Get("Strict-Transport-Security"); hsts == "" {
		t.Error("no HSTS")
	}
	if hsts := roomtest.Start(t).Browser().Get("/").Header.Get("Strict-Transport-Security"); hsts != "" {
		t.Error("HSTS on localhost")
	}
	b.Get("https://127.0.0.1/login").Expect(http.StatusMisdirectedRequest, "is at room.example, but you asked for 127.0.0.1", `href="https://room.example/"`)
	b.Get("https://127.0.0.1/healthz").Expect(http.StatusOK)

	for _, style := range community.AliasStyles {
		must(t, r.Community.ChangeSettings(t.Context(), operator, func(s *store.Settings) { s.AliasStyle = style }))
		link := r.Community.AliasURL(r.Site, "alice")
		got := b.Get(link + "?encoding=json").JSON()
		uri, err := url.Parse(b.Get(link).Expect(http.StatusOK).Find(`href="(ssb:.*?)"`))
		must(t, err)
		for name, want := range map[string]string{"alias": "alice", "userId": alice.ID.String(), "roomId": r.Community.ID().String(), "multiserverAddress": r.Site.Address} {
			if got[name] != want || uri.Query().Get(name) != want || got["status"] != "successful" {
				t.Errorf("%s: %s is %v and %s", link, name, got[name], uri.Query().Get(name))
			}
		}
	}
	b.Get("https://ALICE.room.example/").Expect(http.StatusOK)
	b.Get("https://alice.room.example/login").Expect(http.StatusNotFound)
	b.Get("https://bob.room.example/?encoding=json").Expect(http.StatusNotFound, `"status":"error"`)
	r.SetMode(store.ModeRestricted)
	b.Get("/alias/alice").Expect(http.StatusNotFound)
}

func TestLimitsOnRequests(t *testing.T) {
	r := roomtest.Start(t, "--limits-count-loopback", "--limits-attempts-per-minute=3", "--limits-event-streams-per-address=1", "--limits-requests-per-minute=30")
	b := r.Browser()
	tab := openTab(t, b, "/login")
	b.Events(tab.events)
	b.Get(tab.events).Expect(http.StatusTooManyRequests)
	b.Post("/language", "next", strings.Repeat("x", 20_000)).Expect(http.StatusRequestEntityTooLarge)

	// Neither a new connection nor a claimed address starts the count again.
	for i, want := range []int{http.StatusForbidden, http.StatusForbidden, http.StatusTooManyRequests} {
		r.Browser().Send(http.MethodPost, "/login/password", "", "X-Forwarded-For", fmt.Sprint("192.0.2.", i)).Expect(want)
	}
	if !slices.ContainsFunc(make([]int, 60), func(int) bool { return b.Get("/healthz").Header.Get("Retry-After") != "" }) {
		t.Error("there is no limit on requests")
	}
	if n := roomtest.Metric(r.Metrics, `refusals_total{reason="request_rate"}`); n != 2 {
		t.Errorf("%v refusals were counted", n)
	}
}
