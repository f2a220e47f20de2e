package admin_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/ssb"
)

func TestPeoplePages(t *testing.T) {
	r := roomtest.Start(t)
	fern, moss, ivy := r.Add("fern", store.RoleAdmin), r.Add("moss", store.RoleAdmin), r.Add("ivy", store.RoleMember)
	admin, member, phone := r.SignedIn(fern), r.SignedIn(ivy), roomtest.NewPerson("phone")

	t.Log("a name stays text, and a bad one comes back in its field")
	member.Post("/admin/account/name", "name", "<b>Ivy</b>").Expect(http.StatusSeeOther)
	member.Post("/admin/account/name", "name", "a\u202eb").Expect(http.StatusBadRequest, "U&#43;202E", `aria-invalid`)
	admin.Get("/admin/members?q=IVY").Check().Expect(http.StatusOK, "<bdi>&lt;b&gt;Ivy&lt;/b&gt;</bdi>", "not seen yet")
	if page := member.Get("/admin/members").Check(); strings.Contains(page.Text, "seen") {
		t.Error("a plain member learns when others were last seen")
	}

	t.Log("a kept alias is only for the new key, and the old key is marked")
	r.Alias(ivy, "ivy")
	admin.Post(roomtest.MemberPath(ivy)+"/replace-key", "new_id", "ivy").Expect(http.StatusBadRequest, "not an SSB ID")
	admin.Post(roomtest.MemberPath(ivy)+"/replace-key", "new_id", phone.ID.String()).Expect(http.StatusSeeOther)
	signature := ssb.Sign(moss.Key, community.AliasText(r.Community.ID(), moss.ID, "ivy"))
	err := r.Community.RegisterAlias(t.Context(), moss.ID, "test", "ivy", signature)
	if !errors.Is(err, community.ErrAliasTaken) {
		t.Errorf("another member registers it: %v", err)
	}
	r.Alias(phone, "ivy")
	admin.Get("/admin/audit").Check().Expect(http.StatusOK, "old key", "in place of")
	admin.Get("/admin/invites/ended").Check().Expect(http.StatusOK, "There are no past invites")

	t.Log("invites can be taken over without a removal, and invitees removed after a ban")
	code := r.SignedIn(phone).Post("/admin/invites", "uses", "2").Find(`invite=([\w-]+)`)
	friend, path := roomtest.NewPerson("friend"), roomtest.MemberPath(phone)
	must(t, r.Community.ClaimInvite(t.Context(), code, friend.ID))
	admin.Get(path).Check().Expect(http.StatusOK, "1 of 2 used", "Take over these invites")
	admin.Post(path + "/take-invites").Expect(http.StatusSeeOther)
	admin.Post("/admin/bans/new", "id", phone.ID.String()).Expect(http.StatusSeeOther)
	must(t, r.Community.CheckInvite(t.Context(), code))
	admin.Get(path).Check().Expect(http.StatusOK, "Remove these members")
	admin.Post(path + "/remove-invitees").Expect(http.StatusSeeOther)
	if _, err := r.Community.PersonOf(t.Context(), friend.ID); !errors.Is(err, community.ErrNotMember) {
		t.Errorf("the invitee is still a member: %v", err)
	}

	t.Log("an admin is asked before stepping down, by either form")
	admin.Post(roomtest.MemberPath(fern)+"/role", "role", "member").Expect(http.StatusSeeOther)
	admin.Post("/admin/members", "id", fern.ID.String(), "role", "moderator").Expect(http.StatusSeeOther)
	admin.Get("/whoami").Expect(http.StatusOK, `"admin"`)
	admin.Get("/admin").Expect(http.StatusOK, "First steps")
	admin.Post("/admin/account/step-down?role=moderator").Expect(http.StatusSeeOther)
	admin.Get("/whoami").Expect(http.StatusOK, `"moderator"`)
	if strings.Contains(admin.Get("/admin").Text, "First steps") {
		t.Error("a moderator is shown steps that only an admin can take")
	}
}
