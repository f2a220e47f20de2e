package datadir_test

import (
	"errors"
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var lostPhone, newPhone = roomtest.NewPerson("lost phone"), roomtest.NewPerson("new phone")

// A replacedKey is what a sample holds of a member who has lost a key, from format 2 on.
type replacedKey struct {
	PersonID, FirstUsername string
	RevokedInvite           string // which the lost key made, and someone has joined by
	NamedInvite             string // which is still open
}

// addReplacedKey adds a member who joins by name, invites a friend, and loses a key.
func (r sampleRoom) addReplacedKey(c *contents) {
	t, ctx := r.t, r.t.Context()
	invite := func(maker community.Actor, uses int, name string) string {
		made, code, err := r.Community.CreateInvite(ctx, maker, community.InviteRequest{Uses: uses, Name: name})
		must(t, err)
		c.NextInvite = made.Seq + 1
		return code
	}
	must(t, r.Community.ClaimInvite(ctx, invite(operator, 1, "Zoë Ødegård"), lostPhone.ID))
	person, err := r.Community.PersonOf(ctx, lostPhone.ID)
	must(t, err)
	zoe := community.As(lostPhone.ID, "dashboard")
	c.ReplacedKey = &replacedKey{
		PersonID: person.PersonID, FirstUsername: person.Username,
		RevokedInvite: invite(zoe, 2, ""), NamedInvite: invite(operator, 1, "田中 太郎"),
	}
	must(t, r.Community.ClaimInvite(ctx, c.ReplacedKey.RevokedInvite, roomtest.NewPerson("friend").ID))
	invite(zoe, 1, "") // the newest, which is deleted with the old key

	r.Alias(lostPhone, "zo")
	must(t, r.Community.SetUsername(ctx, operator, lostPhone.ID, "zoe"))
	must(t, r.Community.ReplaceKey(ctx, operator, lostPhone.ID, newPhone.ID))
	r.Connect(newPhone, nil) // for the day last seen, and a sample of the charts
}

// findPeople looks for what the migration makes for a room of format 1.
func (r sampleRoom) findPeople() {
	t, ctx := r.t, r.t.Context()
	person, err := r.Community.PersonOf(ctx, ivy.ID)
	must(t, err)
	found, err := r.Community.Members(ctx, operator, store.MemberFilter{Search: person.Username}, store.Page{})
	if err != nil || len(found) != 1 || found[0].ID != ivy.ID || len(person.PersonID) != 32 {
		t.Errorf("a search for %+v finds %v, %v", person, found, err)
	}
	err = r.Community.SetUsername(ctx, operator, moss.ID, person.Username)
	if !errors.Is(err, community.ErrUsernameTaken) {
		t.Errorf("giving a username to a second member: %v", err)
	}
	invites, err := r.Community.Invites(ctx, operator, &fern.ID, store.Page{})
	if err != nil || len(invites) != 1 || len(invites[0].Claims) != 1 || invites[0].Claims[0].ID != ivy.ID {
		t.Errorf("the invite has forgotten who joined: %+v, %v", invites, err)
	}
}

func (want *replacedKey) findIn(r sampleRoom) {
	if want == nil {
		return
	}
	t, ctx, c := r.t, r.t.Context(), r.Community
	found, err := c.Members(ctx, operator, store.MemberFilter{Search: "ZOE OD"}, store.Page{})
	if err != nil || len(found) != 1 {
		t.Fatalf("a search for a name finds %v, %v", found, err)
	}
	zoe := found[0]
	if zoe.PersonID != want.PersonID || zoe.LastSeen.IsZero() || !slices.Equal(zoe.KeptAliases, []string{"zo"}) {
		t.Errorf("the member with a new key is %+v", zoe)
	}
	r.Alias(newPhone, "zo")

	for _, refused := range []struct{ got, want error }{
		{c.ReplaceKey(ctx, operator, newPhone.ID, lostPhone.ID), community.ErrFormerKey},
		{c.SetUsername(ctx, operator, moss.ID, want.FirstUsername), community.ErrUsernameTaken},
		{c.CheckInvite(ctx, want.RevokedInvite), community.ErrNoInvite},
	} {
		if !errors.Is(refused.got, refused.want) {
			t.Errorf("got %v, want %v", refused.got, refused.want)
		}
	}

	taro := roomtest.NewPerson("taro")
	must(t, c.ClaimInvite(ctx, want.NamedInvite, taro.ID))
	if name := c.NameOf(ctx, taro.ID); name != "田中 太郎" {
		t.Errorf("the invite names its member %q", name)
	}
	samples, err := c.Samples(ctx)
	if err != nil || !slices.ContainsFunc(samples, func(s store.Sample) bool { return s.Online == 1 }) {
		t.Errorf("the charts have %v, %v", samples, err)
	}
}
