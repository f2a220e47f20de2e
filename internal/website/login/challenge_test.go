package login_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/internal/website"
)

const movesOn = `http-equiv="refresh"`

func TestTheSignInPageLeadsOn(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	const login, arrival = "/login?next=%2Fadmin%2Finvites", "url=/admin/invites"
	approve := func(t *testing.T, b *roomtest.Browser, tab tab) roomtest.Page {
		must(t, httpauth.SendSolution(t.Context(), r.Connect(alice, nil), alice.Key, tab.uri))
		_, finish := b.Events(tab.events).Next()
		return b.Get(finish)
	}

	t.Run("Continue before the approval keeps waiting", func(t *testing.T) {
		b := r.Browser()
		first := openTab(t, b, login)
		waiting := tabOf(t, b.Get(first.finish).Expect(http.StatusForbidden, "has not answered yet"))
		if waiting != first {
			t.Errorf("%v became %v", first, waiting)
		}
		approve(t, b, waiting).Expect(http.StatusOK, arrival)
	})

	t.Run("a code that is gone is replaced, for the same purpose", func(t *testing.T) {
		b := r.Browser()
		plain, setup := openTab(t, b, login), openTab(t, b, r.SetupURL)
		gone := func(tab tab) string {
			return strings.Replace(tab.finish, url.QueryEscape(tab.uri.Challenge), url.QueryEscape(httpauth.NewNonce()), 1)
		}
		approve(t, b, tabOf(t, b.Get(gone(plain)).Expect(http.StatusForbidden, "Here is a new code"))).Expect(http.StatusOK, arrival)
		approve(t, b, tabOf(t, b.Get(gone(setup)).Expect(http.StatusForbidden, "first admin"))).Expect(http.StatusOK)
		b.Get("/whoami").Expect(http.StatusOK, `"admin"`)
	})

	t.Run("a browser that is signed in goes on, unless it is asked again", func(t *testing.T) {
		b := r.Browser()
		first, second := openTab(t, b, "/login"), openTab(t, b, login)
		approve(t, b, first)
		b.Get(first.finish).Expect(http.StatusForbidden, "url=/admin")
		b.Get(second.finish).Expect(http.StatusForbidden, arrival)
		b.Get(login).Expect(http.StatusOK, arrival)
		for _, target := range []string{"/login", login + "&again=1", openTab(t, b, login+"&again=1").finish} {
			if strings.Contains(b.Get(target).Text, movesOn) {
				t.Errorf("%s moves on", target)
			}
		}
	})

	t.Run("switching the language after a wrong password keeps the page that was asked for", func(t *testing.T) {
		const form = "/login/password?next=%2Fadmin%2Finvites"
		page := r.Browser().Post(form, "login", "alice", "password", "a wrong guess").Expect(http.StatusForbidden)
		if got := page.Find(`name="next" value="(.*?)"`); got != form {
			t.Errorf("the switch leads to %s", got)
		}
	})

	t.Run("a form that is sent without a session leads back to its page", func(t *testing.T) {
		for from, want := range map[string]string{
			r.Site.URL + "/admin/notices/news?language=de": "/admin/notices/news?language=de",
			r.Site.URL + "/admin/account/password":         "/admin",
			r.Site.URL + "/logout":                         "/admin",
			"https://elsewhere.example/admin/invites":      "/admin",
		} {
			page := r.Browser().Send(http.MethodPost, "/admin/notices/news", "", "Referer", from).
				Expect(http.StatusUnauthorized)
			if got := page.Find(`href="(/login\?.*?)"`); got != website.SignInURL(want) {
				t.Errorf("from %s, the way to sign in is %s", from, got)
			}
		}
	})
}

func TestSigningInToAFeature(t *testing.T) {
	r := roomtest.Start(t)
	r.Website.Handle("GET /forge", community.Anyone, func(r *website.Request) error { return r.SignInTo("/forge/back", "<Our> forge") })
	alice := r.Add("alice", store.RoleMember)
	r.Connect(alice, signer(r, alice))
	b := r.SignedIn(alice)

	page := b.Get(b.Get("/forge").Header.Get("Location")).Expect(http.StatusOK, "Sign in to &lt;Our&gt; forge")
	if strings.Contains(page.Text, movesOn) {
		t.Error("the old session will do")
	}
	if strings.Contains(b.Get("/login?next=/admin").Text, "forge") {
		t.Error("another sign-in has the name")
	}
	b.Get(appLink(alice)).Expect(http.StatusOK, "url=/forge/back")
	b.Get(appLink(alice)).Expect(http.StatusOK, "url=/admin")
}

func TestANewSignInEndsWhatTheOldTokenBegan(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	r.Connect(alice, signer(r, alice))
	b := r.SignedIn(alice)
	events := b.Events("/admin/events")
	b.Get(appLink(alice)).Expect(http.StatusOK)
	for name := ""; name != "reload"; {
		name, _ = events.Next()
	}
	expectSignedIn(t, b, &alice)
}
