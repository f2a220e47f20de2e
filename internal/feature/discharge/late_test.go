package discharge_test

import (
	"encoding/json"
	"net/http"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/format/flymacaroon/flymacaroontest"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestWhatEndsWhileTheBodyComesGetsNoDischarge(t *testing.T) {
	v := startVouching(t)
	bob, builds := v.Add("bob", store.RoleMember), v.mint("builds", 0)
	ticket, err := json.Marshal(flymacaroon.Request{Ticket: flymacaroontest.Ticket(t, builds.header)})
	roomtest.Must(t, err)
	header := http.Header{
		"Authorization": {v.biscuit(community.As(bob.ID, "test"), "discharge:builds")},
		"Content-Type":  {"application/json"},
	}
	revoke := func() error { return apitoken.Revoke(t.Context(), v.Community, roomtest.Operator, 1) }
	status := v.Browser().PostLate(v.Site.URL+flymacaroon.Path, string(ticket), header, revoke)
	if status != http.StatusUnauthorized {
		t.Errorf("a revoked Biscuit got %d", status)
	}

	user, poll := builds.interact(v.Browser())
	signOut := func() error { return v.Community.SignOut(t.Context(), bob.ID) }
	header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	v.SignedIn(bob).PostLate(user, "answer=approve", header, signOut)
	v.Browser().Get(poll).Expect(http.StatusAccepted)
}
