package login_test

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"roomsrv/httpauth"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
)

var (
	must     = roomtest.Must
	operator = roomtest.Operator
)

// A tab is a sign-in page that a browser has open.
type tab struct {
	uri            httpauth.URI
	events, finish string
}

func openTab(t *testing.T, b *roomtest.Browser, target string) tab {
	t.Helper()
	return tabOf(t, b.Get(target).Expect(http.StatusOK))
}

func tabOf(t *testing.T, page roomtest.Page) tab {
	t.Helper()
	page.Expect(page.StatusCode, `href="intent://experimental?action=start-http-auth`, `#Intent;scheme=ssb;end;"`,
		`class="qr"`, "data-copied")
	uri, err := httpauth.ParseURI(page.Find(`<a [^>]*href="(ssb:.*?)"`))
	must(t, err)
	return tab{uri, page.Find(`data-events="(.*?)"`), page.Find(`href="(/login/finish.*?)"`)}
}

// signer is an app that signs whatever the room asks it to.
func signer(r *roomtest.Room, p roomtest.Person) muxrpc.Methods {
	return muxrpc.Methods{"httpAuth.requestSolution": muxrpc.Async(func(_ context.Context, req *muxrpc.Request) (any, error) {
		var sc, cc string
		err := req.Args(&sc, &cc)
		return httpauth.Solve(p.Key, r.Community.ID(), sc, cc), err
	})}
}

func appLink(p roomtest.Person) string {
	return "/login?ssb-http-auth=1&cid=" + url.QueryEscape(p.ID.String()) + "&cc=" + url.QueryEscape(httpauth.NewNonce())
}

func expectSignedIn(t *testing.T, b *roomtest.Browser, p *roomtest.Person) {
	t.Helper()
	if page := b.Get("/whoami"); p == nil {
		page.Expect(http.StatusUnauthorized)
	} else {
		page.Expect(http.StatusOK, p.ID.String())
	}
}

func TestServerInitiatedSignIn(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	app := r.Connect(alice, nil)
	answer := func(t *testing.T, tab tab) { must(t, httpauth.SendSolution(t.Context(), app, alice.Key, tab.uri)) }

	t.Run("only the browser that started gets the session, once", func(t *testing.T) {
		b, thief := r.Browser(), r.Browser()
		tab := openTab(t, b, "/login")
		openTab(t, thief, "/login")
		if tab.uri.Address != r.Site.Address || tab.uri.Server != r.Community.ID() {
			t.Errorf("the link is %v", tab.uri)
		}
		b.Get(tab.finish).Expect(http.StatusForbidden, "has not answered yet")
		events := b.Events(tab.events)
		answer(t, tab)
		if name, data := events.Next(); name != "redirect" || data != tab.finish {
			t.Errorf("the event is %s, %s", name, data)
		}
		thief.Get(tab.events).Expect(http.StatusForbidden)
		thief.Get(tab.finish).Expect(http.StatusForbidden)
		b.Send(http.MethodHead, tab.finish, "").Expect(http.StatusForbidden)
		b.Get(tab.finish).Expect(http.StatusOK, `content="0; url=/admin"`)
		b.Get(tab.finish).Expect(http.StatusForbidden)
		expectSignedIn(t, b, &alice)
		expectSignedIn(t, thief, nil)
	})

	t.Run("the result waits for a stream that dropped", func(t *testing.T) {
		b := r.Browser()
		tab := openTab(t, b, "/login")
		b.Events(tab.events).Close()
		answer(t, tab)
		_, finish := b.Events(tab.events).Next()
		b.Get(finish).Expect(http.StatusOK)
	})

	t.Run("tabs that were opened at the same moment all work", func(t *testing.T) {
		b, twin := r.Browser(), r.Browser()
		tabs := []tab{openTab(t, b, "/login"), openTab(t, twin, "/login")} // neither had the other's cookie
		site, _ := url.Parse(r.Site.URL)
		b.Jar.SetCookies(site, twin.Jar.Cookies(site))
		for _, tab := range append(tabs, openTab(t, b, "/login")) {
			answer(t, tab)
			b.Get(tab.finish).Expect(http.StatusOK)
		}
	})

	t.Run("a stranger's answer redirects to a refusal", func(t *testing.T) {
		b, stranger := r.Browser(), r.Add("stranger", store.RoleGuest)
		tab := openTab(t, b, "/login")
		err := httpauth.SendSolution(t.Context(), r.Connect(stranger, nil), stranger.Key, tab.uri)
		if !errors.Is(err, httpauth.ErrNotConfirmed) {
			t.Errorf("the app got %v", err)
		}
		_, finish := b.Events(tab.events).Next()
		b.Get(finish).Expect(http.StatusForbidden, "not a member")
	})

	t.Run("signing out ends sessions, and what is solved but not collected", func(t *testing.T) {
		b, other := r.Browser(), r.SignedIn(alice)
		tab := openTab(t, b, "/login")
		answer(t, tab)
		must(t, app.Call(t.Context(), nil, "httpAuth.invalidateAllSolutions"))
		b.Get(tab.finish).Expect(http.StatusForbidden)
		expectSignedIn(t, other, nil)
	})

	t.Run("so does being signed out by an admin, and password links go too", func(t *testing.T) {
		b := r.Browser()
		tab := openTab(t, b, "/login")
		answer(t, tab)
		token, err := r.Community.CreatePasswordLink(t.Context(), operator, alice.ID)
		must(t, errors.Join(err, r.Community.EndSessions(t.Context(), operator, alice.ID)))
		b.Get(tab.finish).Expect(http.StatusForbidden)
		b.Get(r.Site.LinkURL(community.PasswordLink, token)).Expect(http.StatusForbidden)
	})

	t.Run("it goes on to the page first asked for, on this site only", func(t *testing.T) {
		b := r.Browser()
		login := b.Get("/admin/members?q=a").Expect(http.StatusUnauthorized).Find(`href="(/login\?.*?)"`)
		if login != "/login?next=%2Fadmin%2Fmembers%3Fq%3Da" {
			t.Errorf("the way to sign in is %s", login)
		}
		for next, want := range map[string]string{
			"/admin/members?q=a": "/admin/members?q=a", "https://evil.example/": "/admin", "//evil.example": "/admin",
			`/\evil.example`: "/admin", "/\t/evil.example": "/admin", "/.//evil.example": "/admin", "javascript:alert(1)": "/admin",
		} {
			tab := openTab(t, b, "/login?next="+url.QueryEscape(next))
			answer(t, tab)
			if got := b.Get(tab.finish).Find(`content="0; url=(.*?)"`); got != want {
				t.Errorf("%q leads to %q", next, got)
			}
		}
	})

	t.Run("a member who is removed before collecting gets nothing", func(t *testing.T) {
		b, other := r.Browser(), r.SignedIn(alice)
		tab := openTab(t, b, "/login")
		answer(t, tab)
		must(t, r.Community.RemoveMember(t.Context(), operator, alice.ID, false))
		b.Get(tab.finish).Expect(http.StatusForbidden)
		expectSignedIn(t, other, nil)
	})
}

func TestClientInitiatedSignIn(t *testing.T) {
	r := roomtest.Start(t)
	alice, bob := r.Add("alice", store.RoleMember), r.Add("bob", store.RoleMember)
	r.Connect(alice, signer(r, alice))

	t.Run("a link from another site, or for another member, asks first", func(t *testing.T) {
		for _, header := range [][]string{
			{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
			{"Referer", "https://evil.example/"}, {"Sec-Purpose", "prefetch"},
		} {
			b, link := r.Browser(), appLink(alice)
			b.Get(link, header...).Expect(http.StatusOK, "Sign in with this ID?")
			b.Send(http.MethodPost, link, "", "Sec-Fetch-Site", "cross-site").Expect(http.StatusForbidden)
			expectSignedIn(t, b, nil)
			b.Post(link).Expect(http.StatusOK)
			expectSignedIn(t, b, &alice)
		}
		b, link := r.SignedIn(bob), appLink(alice)
		b.Get(link).Expect(http.StatusOK, "Switch to another ID?")
		expectSignedIn(t, b, &bob)
		b.Post(link).Expect(http.StatusOK)
		if sessions, _ := r.Community.Sessions(t.Context(), operator, bob.ID); len(sessions) > 0 {
			t.Error("the session that was replaced lives on")
		}
	})

	t.Run("only the button of the page that asks answers it", func(t *testing.T) {
		b, link := r.Browser(), appLink(alice)
		b.Get(link, "Sec-Fetch-Site", "cross-site").Expect(http.StatusOK, "Sign in with this ID?")
		switched := b.Post("/language", "language", "en", "next", link).Header.Get("Location")
		b.Get(switched, "Sec-Fetch-Site", "same-origin").Expect(http.StatusOK, "Sign in with this ID?")
		b.Get(link, "Sec-Fetch-Site", "none").Expect(http.StatusOK, "Sign in with this ID?") // a reload
		expectSignedIn(t, b, nil)

		for _, header := range [][]string{{"Sec-Fetch-Site", "same-origin"}, {"Referer", r.Site.URL + "/notice/news"}} {
			r.Browser().Get(link, header...).Expect(http.StatusOK, "Sign in with this ID?")
		}
		r.Browser().Get(link, "Sec-Fetch-Site", "none").Expect(http.StatusOK, "You are signed in")
	})

	t.Run("every failure is a plain 403 that does not tell who is a member", func(*testing.T) {
		stranger, quitter := r.Add("stranger", store.RoleGuest), r.Add("quitter", store.RoleMember)
		r.Connect(stranger, signer(r, stranger))
		r.Connect(quitter, muxrpc.Methods{"httpAuth.requestSolution": muxrpc.Async(func(_ context.Context, req *muxrpc.Request) (any, error) {
			req.Conn.Hangup(nil)
			return true, nil
		})})
		for _, p := range []roomtest.Person{bob, stranger, quitter} {
			r.Browser().Get(appLink(p)).Expect(http.StatusForbidden, "Your app did not confirm the sign-in")
		}
		for _, link := range []string{
			"/login?ssb-http-auth=1", appLink(alice) + "AA", strings.Replace(appLink(alice), "cid=", "cid=x", 1),
		} {
			r.Browser().Get(link).Expect(http.StatusForbidden, "link is damaged")
		}
	})

	t.Run("a cc works once, even across a sign-out and a restart", func(t *testing.T) {
		b, link := r.Browser(), appLink(alice)
		b.Get(link).Expect(http.StatusOK)
		if reloaded := b.Get(link).Expect(http.StatusOK, "url=/admin"); len(reloaded.Cookies()) > 0 {
			t.Error("a reload made a new session")
		}
		r.Browser().Get(link).Expect(http.StatusForbidden, "used before")
		b.Post("/logout").Expect(http.StatusOK)
		r.Restart()
		r.Connect(alice, signer(r, alice))
		b.Get(link).Expect(http.StatusForbidden, "used before")
	})
}

func TestSessions(t *testing.T) {
	r := roomtest.Start(t)
	alice := r.Add("alice", store.RoleMember)
	token, err := r.Community.CreateLoginLink(t.Context(), operator, alice.ID)
	must(t, err)
	b, link := r.Browser(), r.Site.LinkURL(community.LoginLink, token)
	cookies := b.Get("/login").Cookies()

	b.Get(link).Expect(http.StatusOK, "This link works once")
	expectSignedIn(t, b, nil)
	session := b.Post(link).Expect(http.StatusOK).Cookies()[0]
	r.Browser().Post(link).Expect(http.StatusForbidden, "used before")
	for _, c := range append(cookies, session) {
		if !strings.HasPrefix(c.Name, "__Host-") || !c.Secure || !c.HttpOnly ||
			c.SameSite != http.SameSiteLaxMode || c.Path != "/" || c.Domain != "" {
			t.Errorf("a weak cookie: %v", c)
		}
	}

	r.Restart()
	if got := b.Get("/whoami").JSON(); got["id"] != alice.ID.String() || got["role"] != "member" {
		t.Errorf("after a restart: %v", got)
	}
	for _, value := range []string{"", "junk", session.Value[:len(session.Value)-8], cookies[0].Value} {
		r.Browser().Get("/admin", "Cookie", session.Name+"="+value).Expect(http.StatusUnauthorized, "Please sign in")
	}

	b.Send(http.MethodPost, "/logout", "", "Origin", "https://evil.example").Expect(http.StatusForbidden)
	b.Get("/logout").Expect(http.StatusMethodNotAllowed)
	expectSignedIn(t, b, &alice)
	b.Post("/logout").Expect(http.StatusOK)
	r.Browser().Get("/admin", "Cookie", session.Name+"="+session.Value).Expect(http.StatusUnauthorized)

	raw, err := r.Community.StartSession(t.Context(), alice.ID, community.Browser{})
	must(t, err)
	must(t, r.Close())
	store, err := os.ReadFile(r.Dir.File("room.db"))
	must(t, err)
	for _, secret := range []string{raw, token, session.Value} {
		if strings.Contains(string(store)+r.Log.String(), secret) {
			t.Error("a secret is in the store or the log")
		}
	}
}

func TestPasswords(t *testing.T) {
	r := roomtest.Start(t)
	admin, alice := r.Add("admin", store.RoleAdmin), r.Add("alice", store.RoleMember)
	r.Alias(alice, "alice")
	old, b := r.SignedIn(alice), r.Browser()

	link := r.SignedIn(admin).Post(roomtest.MemberPath(alice) + "/password-link").Find(`<code>(https:.*?)</code>`)
	b.Post(link, "password", "short").Expect(http.StatusBadRequest, "from 10 to 256 characters", `aria-invalid="true"`)
	b.Post(link, "password", "correct horse").Expect(http.StatusOK)
	b.Post(link, "password", "another horse").Expect(http.StatusForbidden)
	expectSignedIn(t, b, &alice)
	expectSignedIn(t, old, nil)

	for _, login := range []string{" Alice ", alice.ID.String()} {
		r.Browser().Post("/login/password?next=/admin/invites", "login", login, "password", "correct horse").
			Expect(http.StatusOK, "url=/admin/invites")
	}
	member, err := r.Community.Member(t.Context(), operator, alice.ID)
	must(t, err)
	r.Alias(admin, member.Username) // which must not keep alice out
	r.SignedIn(admin).Post("/admin/account/password", "password", "the admin's own").Expect(http.StatusSeeOther)
	r.Browser().Post("/login/password", "login", member.Username, "password", "correct horse").Expect(http.StatusOK)

	refusal := func(login string) string {
		page := r.Browser().Post("/login/password", "login", login, "password", "wrong horse").
			Expect(http.StatusForbidden, `value="`+login+`"`)
		return strings.ReplaceAll(page.Text, login, "")
	}
	if refusal("alice") != refusal("nobody") {
		t.Error("the refusal tells who is a member")
	}

	b.Post("/admin/account/password/remove").Expect(http.StatusSeeOther)
	r.Browser().Post("/login/password", "login", "alice", "password", "correct horse").Expect(http.StatusForbidden)
}
