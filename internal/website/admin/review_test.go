package admin_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// tickAll returns the fields of a form in which every leftover is ticked.
func tickAll(page roomtest.Page) (fields []string) {
	for _, match := range regexp.MustCompile(`name="end" value="(.*?)"`).FindAllStringSubmatch(page.Text, -1) {
		fields = append(fields, "end", html.UnescapeString(match[1]))
	}
	return fields
}

func TestSigningOutEverywhereOffersToEndWhatAThiefLeft(t *testing.T) {
	r := roomtest.Start(t)
	ada, bob, eve := r.Add("ada", store.RoleAdmin), r.Add("bob", store.RoleMember), roomtest.NewPerson("eve")
	thief, signOut := r.SignedIn(ada), roomtest.MemberPath(ada)+"/sign-out"
	signIn := func(p roomtest.Person) roomtest.Page {
		return r.Browser().Post("/login/password", "login", p.ID.String(), "password", "the thief's own")
	}
	thief.Post("/admin/account/password", "password", "the thief's own").Expect(http.StatusSeeOther)
	invite := thief.Post("/admin/invites").Find(`<code>(https:.*?)</code>`)
	thief.Post("/admin/members", "id", eve.ID.String(), "role", "admin").Expect(http.StatusSeeOther)
	link := thief.Post(roomtest.MemberPath(bob) + "/password-link").Find(`<code>(https:.*?)</code>`)
	r.Browser().Post(link, "password", "the thief's own").Expect(http.StatusOK)

	t.Log("nothing ends unasked")
	r.SignedIn(ada).Post(signOut).Expect(http.StatusOK, "You are signed out")
	thief.Get("/whoami").Expect(http.StatusUnauthorized)
	signIn(ada).Expect(http.StatusOK)
	r.Browser().Get(invite).Expect(http.StatusOK)

	t.Log("what an old session cannot end does not spare the rest")
	own := r.SignedIn(ada)
	r.AgeSessions()
	own.Post(signOut, tickAll(own.Get(signOut))...).Expect(http.StatusForbidden, ">Sign in again</a>")
	signIn(ada).Expect(http.StatusForbidden)
	r.Browser().Get(invite).Expect(http.StatusNotFound)
	if role, _, _ := r.Community.RoleAndBan(t.Context(), eve.ID); role != store.RoleGuest {
		t.Errorf("eve is still a %s", role)
	}

	own = r.SignedIn(ada)
	own.Post(signOut, tickAll(own.Get(signOut))...).Expect(http.StatusOK, "You are signed out")
	signIn(bob).Expect(http.StatusForbidden, "suspended")
}

func TestTheReviewPageOffersToSignOutOtherBrowsers(t *testing.T) {
	r := roomtest.Start(t)
	bob := r.Add("bob", store.RoleMember)
	thief, own := r.SignedIn(bob), r.SignedIn(bob)
	const review = "/admin/account/review"
	own.Post(review, tickAll(own.Get(review))...).Expect(http.StatusSeeOther)
	thief.Get("/whoami").Expect(http.StatusUnauthorized)
	own.Get(review).Expect(http.StatusOK, "nothing to check")
}

func TestAnAdminSuspendsAMemberWhoseAppCannotSignOut(t *testing.T) {
	r := roomtest.Start(t)
	ada, bob := r.SignedIn(r.Add("ada", store.RoleAdmin)), r.Add("bob", store.RoleMember)
	signIn := func() roomtest.Page {
		return r.Browser().Post("/login/password", "login", bob.ID.String(), "password", "correct horse")
	}
	r.SignedIn(bob).Post("/admin/account/password", "password", "correct horse").Expect(http.StatusSeeOther)
	ada.Post(roomtest.MemberPath(bob)+"/sign-out", "suspend", "1").Expect(http.StatusSeeOther)
	signIn().Expect(http.StatusForbidden, "suspended")

	b := r.SignedIn(bob)
	b.Get("/admin/account").Expect(http.StatusOK, "suspended until you confirm it")
	b.Post("/admin/account/review/password", "current", "correct horse").Expect(http.StatusSeeOther)
	if page := signIn().Expect(http.StatusOK); strings.Contains(page.Text, "review") {
		t.Error("there is still something to confirm")
	}
}

func TestTheFirstSignInAfterTheAppsSignOutShowsWhatIsLeft(t *testing.T) {
	r := roomtest.Start(t)
	bob := r.Add("bob", store.RoleMember)
	expectToLandOn := func(want string) {
		t.Helper()
		token, err := r.Community.CreateLoginLink(t.Context(), roomtest.Operator, bob.ID)
		roomtest.Must(t, err)
		if got := r.Browser().Post(r.Site.LinkURL(community.LoginLink, token)).Find(`; url=(.*?)"`); got != want {
			t.Errorf("the sign-in leads to %s, want %s", got, want)
		}
	}
	roomtest.Must(t, r.Community.SignOut(t.Context(), bob.ID))
	expectToLandOn("/admin")

	r.SignedIn(bob).Post("/admin/invites").Expect(http.StatusOK)
	expectToLandOn("/admin")
	roomtest.Must(t, r.Community.SignOut(t.Context(), bob.ID))
	expectToLandOn("/admin/account/review?next=%2Fadmin")
	expectToLandOn("/admin")
}
