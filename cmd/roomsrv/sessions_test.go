package main

import (
	"net/http"
	"testing"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestWelcomingAndSuspendingAMember(t *testing.T) {
	r := roomtest.Start(t)
	sh, b, id := shellOf(t, r), r.Browser(), r.Add("alice", store.RoleMember).ID.String()
	welcome := b.Get(sh.OK("welcome-link", id)).Expect(http.StatusOK, "Add the room to your app")
	b.Post(welcome.Find(`action="(/password/link.*?)"`), "password", "correct horse").Expect(http.StatusOK)

	sh.OK("sessions", "suspend", id)
	b.Get("/whoami").Expect(http.StatusUnauthorized)
	b.Post("/login/password", "login", id, "password", "correct horse").Expect(http.StatusForbidden, "suspended")
}
