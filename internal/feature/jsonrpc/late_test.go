package jsonrpc_test

import (
	"net/http"
	"testing"

	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/testutil/roomtest"
)

func TestATokenRevokedWhileTheBodyComesDoesNothing(t *testing.T) {
	r := roomtest.Start(t)
	s := newScript(t, r, roomtest.Operator, "write:members")
	status := s.PostLate(r.Site.URL+"/rpc", request("add_member", idOf(roomtest.NewPerson("moss"))),
		http.Header{"Authorization": {"Bearer " + s.token}}, func() error { return apitoken.Revoke(t.Context(), r.Community, roomtest.Operator, 1) })
	if status != http.StatusUnauthorized {
		t.Errorf("the status is %d", status)
	}
}
