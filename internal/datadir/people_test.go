package datadir_test

import (
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

var lostPhone, newPhone = roomtest.NewPerson("lost phone"), roomtest.NewPerson("new phone")

// addReplacedKey adds a member who has a name and has lost a key, and returns their
// permanent identifier.
func (r sampleRoom) addReplacedKey() string {
	t, ctx := r.t, r.t.Context()
	_, err := r.Community.AddMember(ctx, operator, community.Admission{ID: lostPhone.ID, Name: "Zoë Ødegård"})
	must(t, err)
	r.Alias(lostPhone, "zo")
	must(t, r.Community.SetUsername(ctx, operator, lostPhone.ID, "zoe"))
	must(t, r.Community.ReplaceKey(ctx, operator, lostPhone.ID, newPhone.ID))
	r.Connect(newPhone, nil) // for the day last seen, and a sample of the charts
	person, err := r.Community.PersonOf(ctx, newPhone.ID)
	must(t, err)
	return person.PersonID
}

// findPeople looks for what the first format lacked: made by the migration, or else
// by addReplacedKey.
func (r sampleRoom) findPeople(personID string) {
	t, ctx := r.t, r.t.Context()
	person, err := r.Community.PersonOf(ctx, ivy.ID)
	must(t, err)
	found, err := r.Community.Members(ctx, operator, store.MemberFilter{Search: person.Username}, store.Page{})
	if err != nil || len(found) != 1 || found[0].ID != ivy.ID || len(person.PersonID) != 32 {
		t.Errorf("a search for %+v finds %v, %v", person, found, err)
	}
	invites, err := r.Community.Invites(ctx, operator, &fern.ID, store.Page{})
	if err != nil || len(invites) != 1 || len(invites[0].Claims) != 1 || invites[0].Claims[0].ID != ivy.ID {
		t.Errorf("the invite has forgotten who joined: %+v, %v", invites, err)
	}
	if personID == "" {
		return
	}

	found, err = r.Community.Members(ctx, operator, store.MemberFilter{Search: "ZOE ØD"}, store.Page{})
	if err != nil || len(found) != 1 {
		t.Fatalf("a search for a name finds %v, %v", found, err)
	}
	zoe := found[0]
	if zoe.PersonID != personID || zoe.LastSeen.IsZero() || !slices.Equal(zoe.KeptAliases, []string{"zo"}) {
		t.Errorf("the member with a new key is %+v", zoe)
	}
	if r.Community.ReplaceKey(ctx, operator, newPhone.ID, lostPhone.ID) == nil {
		t.Error("a replaced key came back")
	}
	samples, err := r.Community.Samples(ctx)
	if err != nil || len(samples) == 0 {
		t.Errorf("the charts are gone: %v", err)
	}
}
