package website_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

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
	b.Get("https://127.0.0.1/login").
		Expect(http.StatusMisdirectedRequest, "is at room.example, but you asked for 127.0.0.1", `href="https://room.example/"`)
	b.Get("https://127.0.0.1/healthz").Expect(http.StatusOK)

	for _, style := range community.AliasStyles {
		must(t, r.Community.ChangeSettings(t.Context(), operator, func(s *store.Settings) { s.AliasStyle = style }))
		link := r.Community.AliasURL(r.Site, "alice")
		got := b.Get(link + "?encoding=json").JSON()
		uri, err := url.Parse(b.Get(link).Expect(http.StatusOK).Find(`href="(ssb:.*?)"`))
		must(t, err)
		for name, want := range map[string]string{
			"alias": "alice", "userId": alice.ID.String(),
			"roomId": r.Community.ID().String(), "multiserverAddress": r.Site.Address,
		} {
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
	r := roomtest.Start(t, "--limits-count-loopback", "--limits-attempts-per-minute=3",
		"--limits-event-streams-per-address=1", "--limits-requests-per-minute=30")
	b := r.Browser()
	events := b.Get("/login").Find(`"(/login/events\?.*?)"`)
	b.Events(events)
	b.Get(events).Expect(http.StatusTooManyRequests)
	b.Post("/language", "next", strings.Repeat("x", 20_000)).Expect(http.StatusRequestEntityTooLarge)

	// Neither a new connection nor a claimed address starts the count again.
	for i, want := range []int{http.StatusForbidden, http.StatusForbidden, http.StatusTooManyRequests} {
		r.Browser().Send(http.MethodPost, "/login/password", "", "X-Forwarded-For", fmt.Sprint("192.0.2.", i)).Expect(want)
	}
	for sent := 1; b.Get("/healthz").Header.Get("Retry-After") == ""; sent++ {
		if sent == 60 {
			t.Fatal("there is no limit on requests")
		}
	}
	if n := roomtest.Metric(r.Metrics, `refusals_total{reason="request_rate"}`); n != 2 {
		t.Errorf("%v refusals were counted", n)
	}
}

func TestAFormThatComesAfterASignOutDoesNothing(t *testing.T) {
	r := roomtest.Start(t)
	admin, form := r.Add("admin", store.RoleAdmin), http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	signOut := func() error { return r.Community.SignOut(t.Context(), admin.ID) }
	status := r.SignedIn(admin).PostLate(r.Site.URL+"/admin/invites", "uses=1", form, signOut)
	if status != http.StatusUnauthorized {
		t.Errorf("got %d", status)
	}
}
