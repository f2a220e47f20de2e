package admin_test

import (
	"net/http"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestAnOldSessionIsAskedToSignInAgain(t *testing.T) {
	r := roomtest.Start(t)
	ada, bob := r.SignedIn(r.Add("ada", store.RoleAdmin)), r.Add("bob", store.RoleMember)
	r.AgeSessions()

	const askAgain, wayOn = "Sign in again first", ">Sign in again</a>"
	ada.Post(roomtest.MemberPath(bob)+"/role", "role", "admin").Expect(http.StatusForbidden, askAgain, wayOn)
	ada.Post(roomtest.MemberPath(bob)+"/password-link").Expect(http.StatusForbidden, askAgain, wayOn)
	ada.Post("/admin/members", "id", roomtest.NewPerson("eve").ID.String(), "role", "admin").Expect(http.StatusForbidden, askAgain, wayOn)
	ada.Post("/admin/account/password", "password", "correct horse").Expect(http.StatusForbidden, askAgain, wayOn)
	ada.Post("/admin/invites").Expect(http.StatusOK, "/join?invite=")
}

func TestAShorterSessionLifetimeHoldsForOpenSessionsToo(t *testing.T) {
	r := roomtest.Start(t)
	old := r.SignedIn(r.Add("ada", store.RoleAdmin))
	r.AgeSessions()
	recent := r.SignedIn(r.Add("bob", store.RoleMember))
	r.Restart("--session-lifetime", "1h")
	old.Get("/whoami").Expect(http.StatusUnauthorized)
	recent.Get("/whoami").Expect(http.StatusOK)
}
