package jsonrpc_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func TestOneRightShowsNoMoreThanItsOwnPart(t *testing.T) {
	r := roomtest.Start(t)
	fern, moss, phone := r.Add("fern", store.RoleMember), roomtest.NewPerson("moss"), roomtest.NewPerson("phone")
	r.Connect(fern, nil)
	_, code, err := r.Community.CreateInvite(t.Context(), roomtest.Operator, community.InviteRequest{Uses: 2})
	must(t, err)
	must(t, r.Community.ClaimInvite(t.Context(), code, moss.ID))

	all := newScript(t, r, roomtest.Operator, "read:members", "read:peers", "read:invites", "write:identities")
	roomtest.Eventually(t, "fern is seen", func() bool {
		return strings.Contains(all.call("list_last_seen", "").Text, "lastSeen")
	})
	all.call("list_last_seen", `"limit":1`).Expect(ok, idOf(fern))
	all.call("list_last_seen", `"limit":1,"sort":"absent"`).Expect(ok, idOf(moss))
	all.call("list_all_invites", "").Expect(ok, `"state":"open","joined":[{`+idOf(moss))

	members := newScript(t, r, roomtest.Operator, "read:members")
	invites := newScript(t, r, roomtest.Operator, "read:invites")
	members.call("list_last_seen", "").Expect(forbidden)
	invites.call("list_all_invites", "").Expect(forbidden)
	for _, answer := range []roomtest.Page{
		members.call("list_members", ""), members.call("get_member", idOf(fern)), invites.call("list_invites", ""),
	} {
		answer.Expect(ok, `"seq"`)
		if strings.Contains(answer.Text, "lastSeen") || strings.Contains(answer.Text, `"joined":[`) {
			t.Errorf("it shows too much: %s", answer.Text)
		}
	}

	onlyFern := newScript(t, r, roomtest.Operator, "write:members").narrowed(fmt.Sprintf(`check if param("id", %q);`, fern.ID))
	onlyFern.call("set_name", idOf(fern)+`,"name":"Fern"`).Expect(ok, `"result":true`)
	onlyFern.call("remove_invitees", fmt.Sprintf(`"invitedBy":%q`, fern.ID)).Expect(forbidden)
	onlyFern.call("remove_invitees", idOf(fern)).Expect(forbidden)

	ferns := newScript(t, r, community.As(fern.ID, "test"), "read:members", "read:peers")
	ferns.call("list_last_seen", "").Expect(forbidden)
	all.call("replace_key", idOf(fern)+fmt.Sprintf(`,"newId":%q`, phone.ID)).Expect(ok, `"result":true`)
	ferns.call("list_members", "").Expect(http.StatusUnauthorized)
}
