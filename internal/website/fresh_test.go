package website_test

import (
	"database/sql"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// ageSessions makes every session an hour older.
func ageSessions(t *testing.T, r *roomtest.Room) {
	must(t, r.Dir.Store.DB.Update(t.Context(), func(tx *sql.Tx) error {
		_, err := tx.ExecContext(t.Context(), "UPDATE sessions SET created = created - 3600, expires = expires - 3600")
		return err
	}))
}

func TestAnOldSessionIsAskedToSignInAgain(t *testing.T) {
	r := roomtest.Start(t)
	ada, bob := r.SignedIn(r.Add("ada", store.RoleAdmin)), r.Add("bob", store.RoleMember)
	if strings.Contains(ada.Get("/admin/tokens").Text, "Sign in again") {
		t.Error("a new session is asked")
	}
	ageSessions(t, r)

	link := ada.Get("/admin/tokens").Find(`href="(\S+)">Sign in again`)
	if !strings.EqualFold(link, "/login?next=%2Fadmin%2Ftokens") {
		t.Errorf("the link is %s", link)
	}
	const refusal, wayOn = "Sign in again first", ">Sign in again</a>"
	ada.Post("/admin/tokens", "allow", "read:room", "note", "kept").Expect(http.StatusForbidden, refusal, wayOn, `value="kept"`)
	ada.Post(memberPath(bob)+"/role", "role", "admin").Expect(http.StatusForbidden, refusal, wayOn)
	ada.Post(memberPath(bob)+"/password-link").Expect(http.StatusForbidden, refusal, wayOn)
	ada.Post("/admin/members", "id", roomtest.NewPerson("eve").ID.String(), "role", "admin").Expect(http.StatusForbidden, refusal, wayOn)
	ada.Post("/admin/account/password", "password", "correct horse").Expect(http.StatusForbidden, refusal, wayOn)
	ada.Post("/admin/invites").Expect(http.StatusOK, "/join?invite=")
}

func TestAShorterSessionLifetimeHoldsForOpenSessionsToo(t *testing.T) {
	r := roomtest.Start(t)
	old := r.SignedIn(r.Add("ada", store.RoleAdmin))
	ageSessions(t, r)
	recent := r.SignedIn(r.Add("bob", store.RoleMember))
	r.Restart("--session-lifetime", "1h")
	old.Get("/whoami").Expect(http.StatusUnauthorized)
	recent.Get("/whoami").Expect(http.StatusOK)
}
