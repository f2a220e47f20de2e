package main

import (
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

func TestPeopleOnTheCommandLine(t *testing.T) {
	r := roomtest.Start(t)
	sh, ctx := shellOf(t, r), t.Context()
	a, b, c, phone := alice.ID.String(), bob.ID.String(), carol.ID.String(), roomtest.NewPerson("phone").ID.String()

	t.Log("names come from an import, a flag and an invite")
	sh.OK("members", "import", clitest.TempFile(t, "name;id;role\nAlice Ødegård;"+a+";admin"))
	sh.OK("members", "add", b, "--name", "=Bob")
	_, code, _ := strings.Cut(sh.OK("invites", "create", "--name", "Carol", "--note", "from the choir"), "invite=")
	must(t, r.Community.ClaimInvite(ctx, code, carol.ID))
	wantText(t, sh.OK("members", "list", "--json"), `"name": "Alice Ødegård"`, `"name": "=Bob"`, `"name": "Carol"`, `"username": "`)
	wantText(t, sh.OK("invites", "list", "--all"), "used Carol "+c+" (Carol)")
	other := newShell(t)
	other.OK("members", "import", clitest.TempFile(t, sh.OK("members", "export")))
	wantText(t, other.OK("members", "get", b), "Name =Bob")

	t.Log("a username or an alias stands for an ID, unless it could mean two")
	sh.OK("members", "set-username", b, "bob")
	sh.OK("members", "set-name", "bob", "Bob")
	r.Alias(carol, "caz")
	wantText(t, sh.OK("members", "get", "CAZ"), c)
	r.Alias(alice, "bob")
	sh.Fails("could mean "+b+" or "+a, "members", "remove", "bob")
	sh.OK("aliases", "revoke", "bob")
	sh.Fails("members list --search", "members", "get", "Alice Ødegård")
	sh.Fails("nor the username or alias", "bans", "add", "nobody")

	t.Log("a key is replaced")
	wantText(t, sh.OK("members", "replace-key", "caz", phone), phone+" (Carol) has replaced "+c, "register again, in the new app:\n caz")
	sh.Fails("never becomes theirs again", "members", "replace-key", "caz", c)

	t.Log("a removal lists what ends, and can keep the invites")
	asBob := community.As(bob.ID, "test")
	_, code, err := r.Community.CreateInvite(ctx, asBob, community.InviteRequest{Uses: 2, Note: "workshop"})
	must(t, err)
	must(t, r.Community.ClaimInvite(ctx, code, carol.ID))
	wantText(t, sh.OK("members", "remove", "bob", "--dry-run"), "invite #2 workshop")
	wantText(t, sh.OK("members", "remove", "bob", "--take-invites"), b+" (Bob) is no longer a member")
	must(t, r.Community.CheckInvite(ctx, code))

	t.Log("a ban can remove those who were brought in")
	wantText(t, sh.OK("members", "list", "--invited-by", "bob"), c)
	wantText(t, sh.OK("bans", "add", "bob", "--remove-invitees"), "No longer members:\n "+c)
	wantText(t, sh.OK("bans", "list"), "Bob")
	sh.Fails("not a member", "members", "get", c)
}
