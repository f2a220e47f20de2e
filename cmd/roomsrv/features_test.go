package main

import (
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

// This file has the tests of core commands that need a feature.

func TestARemovalListsTheTokensThatEnd(t *testing.T) {
	r := roomtest.Start(t)
	sh, maker := shellOf(t, r), r.Add("bob", store.RoleMember).ID
	key, err := apitoken.LoadKey(r.Dir)
	must(t, err)
	request := apitoken.Request{Rights: []string{"read:room"}, Note: "bot"}
	_, _, err = apitoken.Create(t.Context(), r.Community, community.As(maker, "test"), key, request)
	must(t, err)

	wantText(t, sh.OK("members", "remove", maker.String(), "--dry-run"), "token #1 bot")
	wantText(t, sh.OK("members", "remove", maker.String()), "is no longer a member", "token #1 bot")
}
