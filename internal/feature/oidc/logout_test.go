package oidc_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func (u *user) logOut(parameters ...string) roomtest.Page {
	u.t.Helper()
	return u.browser.Get("/oidc/logout?" + values(url.Values{}, parameters).Encode())
}

func (u *user) wantSignedIn(want bool) {
	u.t.Helper()
	u.want("signed in to the room", u.browser.Get("/whoami").StatusCode == http.StatusOK, want)
}

func TestWhatEndsASignIn(t *testing.T) {
	t.Parallel()
	r := startRoom(t)
	ctx, c, operator := t.Context(), r.Community, roomtest.Operator

	var ended []func() // the logouts are awaited together
	for name, end := range map[string]func(*user){
		"signing out in the SSB app": func(u *user) { must(t, c.SignOut(ctx, u.ID)) },
		"signing out everywhere":     func(u *user) { must(t, c.EndSessions(ctx, operator, u.ID)) },
		"a removal":                  func(u *user) { must(t, c.RemoveMember(ctx, operator, u.ID, false)) },
		"a ban":                      func(u *user) { must(t, c.Ban(ctx, operator, u.ID, "", false)) },
		"a replaced key":             func(u *user) { must(t, c.ReplaceKey(ctx, operator, u.ID, roomtest.NewPerson("new").ID)) },
		"too low a role, even for a moment": func(u *user) {
			u.setRole(store.RoleMember)
			u.setRole(store.RoleModerator)
		},
		"the account page": func(u *user) {
			u.browser.Post("/admin/account/apps/desk/sign-out").Expect(http.StatusSeeOther)
		},
	} {
		t.Log(name)
		u := r.newUser(t, name)
		u.client = "desk"
		u.setRole(store.RoleModerator)
		got, code := u.signIn(), u.code(u.authorize())

		// The browser's session may be long gone.
		u.exec("UPDATE sessions SET expires = ? WHERE member = ?", time.Now().Add(-time.Minute), u.ID)
		u.signInToRoom()
		u.want("sessions", u.count("sessions WHERE member = ?", u.ID), 1)
		u.wantLive(got)

		end(u)
		u.wantEnded(got)
		u.wantInvalidGrant(u.redeem(code))
		ended = append(ended, func() { u.wantLogout(got) })
	}
	for _, wait := range ended {
		wait()
	}

	r.run(t, "a lower role ends only what needs the higher one", func(u *user) {
		u.setRole(store.RoleModerator)
		got := u.signIn("scope", "openid groups")
		u.setRole(store.RoleMember)
		u.want("groups", u.tokens(u.refresh(got)).claims["groups"], "[member]")
	})
	r.run(t, "signing a browser out ends what it signed in to", func(u *user) {
		phone := u.onAnotherDevice()
		here, there := u.signIn(), phone.signIn()
		u.signInToRoom() // again, which ends nothing
		u.wantLive(here)
		u.browser.Post("/logout").Expect(http.StatusOK)
		u.wantEnded(here)
		u.wantLive(there)
	})
	r.run(t, "the account page lists apps until they are left", func(u *user) {
		const forge = "Our &lt;forge&gt;"
		other := r.newUser(u.t, "another member")
		theirs := other.signIn()
		u.code(u.authorize())
		u.browser.Get("/admin/account").Expect(http.StatusOK, "You have not signed in to an app").Check()
		u.signIn()
		u.signIn()
		u.age(400 * day)
		u.want("rows", strings.Count(u.browser.Get("/admin/account").Check().Text, forge), 1)
		u.browser.Get("/admin/account/apps/forge/sign-out").Expect(http.StatusOK, forge, "tells the app").Check()
		u.browser.Get("/admin/account/apps/phone/sign-out").Expect(http.StatusOK, "cannot tell it").Check()
		done := u.browser.Post("/admin/account/apps/forge/sign-out").Header.Get("Location")
		u.browser.Get(done).Expect(http.StatusOK, "You have not signed in to an app").Check()
		other.wantLive(theirs)
	})

	r.run(t, "sub follows the person, and not the key", func(u *user) {
		oldKey, sub := u.Person, u.signIn().claims["sub"]
		must(u.t, c.RemoveMember(ctx, operator, u.ID, false))
		r.Add("sub follows the person, and not the key", store.RoleMember)
		u.want("after rejoining", u.onAnotherDevice().signIn().claims["sub"], sub)

		u.Person = roomtest.NewPerson("a new phone")
		must(u.t, c.ReplaceKey(ctx, operator, oldKey.ID, u.ID))
		claims := u.onAnotherDevice().signIn().claims
		u.want("with the new key", claims["sub"], sub)
		u.want("ssb_id", claims["ssb_id"], u.ID)

		u.Person = r.Add("sub follows the person, and not the key", store.RoleMember)
		u.want("the old key gets it back", u.onAnotherDevice().signIn().claims["sub"] == sub, false)
	})
}

func TestLogoutFromAnApp(t *testing.T) {
	t.Parallel()
	r := startRoom(t)

	r.run(t, "with this session's ID token, nothing is asked", func(u *user) {
		got := u.signIn()
		page := u.logOut("id_token_hint", got.ID, "post_logout_redirect_uri", loggedOut, "state", "a b")
		u.want("Location", page.Expect(http.StatusFound).Header.Get("Location"), loggedOut+"?state=a+b")
		u.wantEnded(got)
		u.wantSignedIn(false)
		u.wantLogout(got)
	})
	r.run(t, "by a form", func(u *user) {
		page := u.browser.Post("/oidc/logout", "id_token_hint", u.signIn().ID)
		u.browser.Get(page.Expect(http.StatusSeeOther).Header.Get("Location")).Expect(http.StatusOK, "signed out")
		u.wantSignedIn(false)
	})
	r.run(t, "without a session, the ID token still ends its sign-in", func(u *user) {
		got := u.signIn()
		u.browser = u.newBrowser()
		u.logOut("id_token_hint", got.ID, "post_logout_redirect_uri", loggedOut).Expect(http.StatusFound)
		u.wantEnded(got)
	})
	r.run(t, "a link from anywhere else asks first", func(u *user) {
		mine, theirs := u.signIn(), r.newUser(u.t, "a prankster").signIn()
		forged := mine.ID[:strings.LastIndexByte(mine.ID, '.')] + theirs.ID[strings.LastIndexByte(theirs.ID, '.'):]
		var question string
		for _, c := range [][2]string{{"desk", mine.ID}, {"forge", forged}, {"forge", theirs.ID}, {"forge", ""}} {
			page := u.logOut("client_id", c[0], "id_token_hint", c[1], "post_logout_redirect_uri", loggedOut, "state", "s")
			question = page.Expect(http.StatusSeeOther).Header.Get("Location")
			u.browser.Get(question).Expect(http.StatusOK, "Sign out of the room too?").Check()
			u.wantSignedIn(true)
			u.wantLive(mine)
		}
		u.want("the way back", movesOnTo(u.browser.Post(question).Expect(http.StatusOK).Check()), loggedOut+"?state=s")
		u.wantSignedIn(false)
		u.wantEnded(mine)
	})
	r.run(t, "the browser goes only where the settings allow", func(u *user) {
		u.logOut("id_token_hint", u.signIn().ID, "post_logout_redirect_uri", callback).Expect(http.StatusOK, "signed out")
		u.wantSignedIn(false)
		u.wantLogged("WARN", "client=forge", "post_logout_redirect_uris", callback)
		for _, client := range []string{"", "desk", "unknown"} {
			u.logOut("client_id", client, "post_logout_redirect_uri", loggedOut).Expect(http.StatusOK, "signed out")
		}
	})
}

func TestALogoutIsTriedUntilTheAppAnswers(t *testing.T) {
	t.Parallel()
	r := startRoom(t)
	u := r.newUser(t, "alice")
	waitForQueue := func(condition string, want int) {
		t.Helper()
		roomtest.Eventually(t, fmt.Sprintf("%d logouts have %s", want, condition), func() bool {
			return u.count("oidc_logouts WHERE "+condition) == want
		})
	}
	leave := func(status int) tokens {
		got := u.signIn()
		r.logouts.answerWith(status)
		u.browser.Post("/admin/account/apps/forge/sign-out").Expect(http.StatusSeeOther)
		return got
	}

	t.Log("a redirect is a failure, and the next try survives a restart")
	got := leave(http.StatusTemporaryRedirect)
	waitForQueue("tries > 0", 1)
	u.wantLogged("WARN", "client=forge", "backchannel_logout_uri", "307")
	r.Restart()
	r.logouts.answerWith(http.StatusOK)
	waitForQueue("true", 0)
	if n := len(r.logouts.received(got)); n < 2 || n > 8 { // a client that follows redirects sends ten at once
		t.Errorf("the app got %d requests", n)
	}

	t.Log("400 is not tried again")
	got = leave(http.StatusBadRequest)
	waitForQueue("true", 0)
	u.want("tries", len(r.logouts.received(got)), 1)

	t.Log("in the end the room gives up, and says whom it concerns")
	r.logouts.answerWith(http.StatusBadGateway)
	u.exec("INSERT INTO oidc_logouts (client, subject, sid, tries) VALUES ('forge', 'someone', 'a', 83), ('phone', 'b', 'c', 0)")
	waitForQueue("true", 0)
	u.wantLogged("WARN", "given up", "sub=someone")
}
