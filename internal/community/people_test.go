package community

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

var newPhone = ssb.ID{6}

func (v *village) member(id ssb.ID) store.Member {
	v.t.Helper()
	m, err := v.Member(v.t.Context(), byOperator, id)
	v.want(err, nil)
	return m
}

func (v *village) add(id ssb.ID) store.Member {
	v.t.Helper()
	v.want(errOf(v.AddMember(v.t.Context(), byOperator, Admission{ID: id})), nil)
	return v.member(id)
}

// registerAlias gives an alias to a key without its signature, which the test keys cannot make.
func (v *village) registerAlias(id ssb.ID, name string) {
	v.t.Helper()
	v.want(v.store.Update(v.t.Context(), func(tx store.Tx) error {
		return tx.AddAlias(store.Alias{Name: name, Member: id, Created: time.Now()})
	}), nil)
}

func (v *village) staleActor(id ssb.ID) Actor {
	_, s := v.session(id)
	time.Sleep(time.Hour)
	return InSession(s, "test")
}

func TestCleanName(t *testing.T) {
	for _, name := range []string{
		"", "Zoë O'Neill", "田中 太郎", "محمد", "می\u200cخواهم", "श्री", "Nguyễn", "👩\u200d🌾", "❤\ufe0f", "<b>",
		strings.Repeat("字", MaxName),
	} {
		got, err := CleanName(" " + name + "\n")
		if got != name || err != nil {
			t.Errorf("%q became %q, %v", name, got, err)
		}
	}
	for name, want := range map[string]error{
		"a\nb": ErrNotText, "a\x1b[2J": ErrNotText, "a\xff": ErrNotText,
		"a\u202eb": ErrNameInvisible, "a\u2066b": ErrNameInvisible, "a\u200fb": ErrNameInvisible,
		"a\u2028b": ErrNameInvisible, "a\u200bb": ErrNameInvisible, "a\u061cb": ErrNameInvisible,
		"\u3164": ErrNameInvisible, "\u200d": ErrNameInvisible,
		"a" + strings.Repeat("\u0301\u200d", maxMarks+1): ErrNameMarks,
		strings.Repeat("a", MaxName+1):                   ErrTooLong,
	} {
		if _, err := CleanName(name); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", name, err, want)
		}
	}
}

func TestNames(t *testing.T) {
	inVillage(t, "one names oneself, and a moderator those below", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.SetName(ctx, by(bob), bob, "Bob"), nil)
		v.want(v.SetName(ctx, by(bob), moe, "Fool"), ErrForbidden)
		v.want(v.SetName(ctx, by(moe), mia, "Fool"), ErrOutranked)
		v.want(errOf(v.AddMember(ctx, by(moe), Admission{ID: ada, Name: "Fool"})), ErrOutranked)
		v.want(v.SetName(ctx, by(moe), eve, "Eve"), ErrNotMember)
		v.want(v.SetName(ctx, by(moe), bob, "Robert"), nil)

		v.want(v.Ban(ctx, by(moe), bob, "", false), nil)
		bans, _ := v.Bans(ctx, by(moe), store.Page{})
		entries, _ := v.Audit(ctx, by(moe), &bob, store.Page{})
		if bans[0].Name != "Robert" || entries[0].SubjectName != "Robert" || v.NameOf(ctx, bob) != "Robert" {
			t.Errorf("the name is gone: %+v, %+v", bans, entries[0])
		}
	})

	inVillage(t, "an invite names a newcomer, and renames nobody", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.ClaimInvite(ctx, v.invite(by(bob), InviteRequest{Uses: 1, Note: "private"}), newPhone), nil)
		v.want(v.ClaimInvite(ctx, v.invite(by(bob), InviteRequest{Uses: 1, Name: "Eve"}), eve), nil)
		v.want(v.RemoveMember(ctx, by(ada), eve, false), nil)
		for _, id := range []ssb.ID{ada, eve} {
			v.want(v.ClaimInvite(ctx, v.invite(by(bob), InviteRequest{Uses: 1, Name: "Fool"}), id), nil)
		}
		got := []string{v.member(newPhone).Name, v.member(eve).Name, v.member(ada).Name}
		if !slices.Equal(got, []string{"", "Eve", ""}) {
			t.Errorf("the names are %q", got)
		}
		_, _, err := v.CreateInvite(ctx, by(bob), InviteRequest{Uses: 2, Name: "Twins"})
		v.want(err, ErrNameForMany)
	})

	inVillage(t, "a search finds any part, however it is typed", func(t *testing.T, v *village) {
		for name, search := range map[string]string{
			"Jürgen  Weiß": "GEN WEISS", "José": "jose", "O'Neill": "o’n", "Jose\u0301": "JOSÉ", "Οδυσσεύς": "ΣΕΎΣ",
			"Işık İz": "ışık iz", "Ødegård": "odegard", "Łucja Đặng": "lucja dang", "علی\u200cرضا": "علیرضا",
			"田中 太郎": "太", "김민수": "민", "100% Bob_": "% bob_", "=Bob=": "=bob",
		} {
			v.want(v.SetName(t.Context(), by(bob), bob, name), nil)
			found, err := v.Members(t.Context(), by(mia), store.MemberFilter{Search: search}, store.Page{})
			if err != nil || len(found) != 1 || found[0].Name != name {
				t.Errorf("%q finds %v, %v", search, found, err)
			}
		}
	})
}

func TestUsernames(t *testing.T) {
	inVillage(t, "the room makes one, and only a fresh admin changes it", func(t *testing.T, v *village) {
		ctx := t.Context()
		if made := v.member(bob).Username; !regexp.MustCompile(`^[a-z]+-[a-z0-9]{4}$`).MatchString(made) {
			t.Errorf("the username is %q", made)
		}
		v.want(v.SetUsername(ctx, by(bob), bob, "admin"), ErrForbidden)
		v.want(v.SetUsername(ctx, by(moe), bob, "admin"), ErrForbidden)
		v.want(v.SetUsername(ctx, v.staleActor(ada), bob, "bob"), ErrStaleSession)
		for _, bad := range []string{"", "Bob", "-bob", "bob-", "b.b", "bö", "a\nb", strings.Repeat("b", 33)} {
			v.want(v.SetUsername(ctx, by(ada), bob, bad), ErrBadUsername)
		}
	})

	inVillage(t, "it never passes on, and comes back with its key", func(t *testing.T, v *village) {
		ctx := t.Context()
		first := v.member(bob)
		v.want(v.SetUsername(ctx, by(ada), bob, "bob"), nil)
		v.want(v.RemoveMember(ctx, by(ada), bob, false), nil)
		v.want(v.SetUsername(ctx, by(ada), moe, "bob"), ErrUsernameTaken)
		v.want(v.SetUsername(ctx, by(ada), moe, first.Username), ErrUsernameTaken)
		if again := v.add(bob); again.Username != "bob" || again.PersonID != first.PersonID {
			t.Errorf("%+v came back as %+v", first.Person, again.Person)
		}
		v.want(errOf(v.Resolve(ctx, byOperator, first.Username)), ErrUnknownWho)
		v.want(v.SetUsername(ctx, by(ada), bob, first.Username), nil)
	})

	inVillage(t, "an alias that reads like a bare ID does not stand in for its member", func(t *testing.T, v *village) {
		word := strings.Repeat("a", 42) + "c"
		id, err := ssb.ParseID(word)
		v.want(err, nil)
		v.registerAlias(bob, word)
		if got, err := v.Resolve(t.Context(), byOperator, word); got != bob || err != nil {
			t.Errorf("got %v, %v", got, err)
		}
		v.add(id)
		v.want(errOf(v.Resolve(t.Context(), byOperator, word)), ErrAmbiguousWho)
	})
}

func TestReplaceKey(t *testing.T) {
	inVillage(t, "the person moves, and all that the old key could use ends", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.SetName(ctx, by(moe), moe, "Moe"), nil)
		v.registerAlias(moe, "moe-alias")
		invite := v.invite(by(moe), InviteRequest{Uses: 2})
		v.want(v.ClaimInvite(ctx, invite, eve), nil)
		token, session := v.session(moe)
		v.want(v.ChangePassword(ctx, session, "", "correct horse"), nil)
		link, err := v.CreateLoginLink(ctx, byOperator, moe)
		v.want(err, nil)
		before := v.member(moe)
		var felt Change
		v.Watch(func(c Change) { felt = c })

		v.want(v.ReplaceKey(ctx, by(ada), moe, newPhone), nil)
		if !slices.Equal(felt.Removed, []ssb.ID{moe}) || !slices.Contains(felt.Keys, newPhone) {
			t.Errorf("the room was told %+v", felt)
		}
		after := v.member(newPhone)
		if after.Person != before.Person || after.Role != moderator || after.Seq != before.Seq ||
			!slices.Equal(after.KeptAliases, []string{"moe-alias"}) || *v.member(eve).InvitedBy != newPhone {
			t.Errorf("%+v became %+v", before, after)
		}
		v.want(errOf(v.Member(ctx, byOperator, moe)), ErrNotMember)
		v.want(errOf(v.Session(ctx, token)), ErrNoSession)
		v.want(errOf(v.UseLoginLink(ctx, link, Browser{})), ErrNoLink)
		v.want(errOf(v.SignInByPassword(ctx, after.Username, "correct horse", Browser{})), ErrWrongLogin)
		v.want(v.CheckInvite(ctx, invite), ErrNoInvite)
		v.want(errOf(v.ResolveAlias(ctx, "moe-alias")), ErrNoAlias)
		found, err := v.Members(ctx, byOperator, store.MemberFilter{Search: "moe-alias"}, store.Page{})
		if err != nil || len(found) != 1 {
			t.Errorf("a search for the kept alias finds %v, %v", found, err)
		}
		if name := v.NameOf(ctx, moe); name != "" {
			t.Errorf("the old key still goes by %q", name)
		}

		// The old key can come back only as somebody else, with a history of its own.
		if stranger := v.add(moe); stranger.PersonID == before.PersonID || stranger.Username == before.Username {
			t.Errorf("the old key is %+v", stranger.Person)
		}
		history, err := v.Audit(ctx, byOperator, &newPhone, store.Page{})
		v.want(err, nil)
		first, last := history[len(history)-1], history[0]
		if first.Action != "member.add" || first.SubjectName != "Moe" || last.Action != "member.new_key" {
			t.Errorf("the history runs from %+v to %+v", first, last)
		}
		v.want(v.RemoveMember(ctx, byOperator, moe, false), nil)
		v.want(v.ReplaceKey(ctx, by(ada), newPhone, moe), ErrFormerKey)
	})

	inVillage(t, "it takes a fresh admin, and a key that is free", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.ReplaceKey(ctx, by(moe), bob, newPhone), ErrForbidden)
		v.want(v.ReplaceKey(ctx, v.staleActor(ada), bob, newPhone), ErrStaleSession)
		v.want(v.ReplaceKey(ctx, by(ada), eve, newPhone), ErrNotMember)
		v.want(v.ReplaceKey(ctx, by(ada), bob, bob), ErrKeyInUse)
		v.want(v.ReplaceKey(ctx, by(ada), bob, roomID), ErrOwnID)
		v.want(v.Ban(ctx, by(ada), eve, "", false), nil)
		v.want(v.ReplaceKey(ctx, by(ada), bob, eve), ErrBanned)
		v.want(v.ReplaceKey(ctx, by(ada), ada, ssb.ID{7}), nil) // the last admin stays one
	})

	inVillage(t, "the new phone has joined by itself, and is removed first", func(t *testing.T, v *village) {
		ctx := t.Context()
		bobs, duplicate := v.member(bob), v.add(newPhone)
		v.want(v.ReplaceKey(ctx, by(ada), bob, newPhone), ErrKeyInUse)
		v.want(v.RemoveMember(ctx, by(ada), newPhone, false), nil)
		v.want(v.ReplaceKey(ctx, by(ada), bob, newPhone), nil)
		if got := v.member(newPhone).Person; got != bobs.Person {
			t.Errorf("got %+v, want %+v", got, bobs.Person)
		}
		v.want(v.SetUsername(ctx, by(ada), moe, duplicate.Username), ErrUsernameTaken)
		history, err := v.Audit(ctx, byOperator, &newPhone, store.Page{})
		v.want(err, nil)
		if len(history) != 5 {
			t.Errorf("the history is %+v", history)
		}
	})
}

func TestHandingOverAndClearingUp(t *testing.T) {
	inVillage(t, "invites that are taken over outlive their maker", func(t *testing.T, v *village) {
		ctx := t.Context()
		code := v.invite(by(bob), InviteRequest{Uses: 1})
		v.want(errOf(v.TakeInvites(ctx, by(moe), mia)), ErrOutranked)
		v.want(v.RemoveAndTakeInvites(ctx, by(ada), ada, false), ErrOwnInvites)
		for range maxOpenInvites {
			v.invite(by(mia), InviteRequest{Uses: 1})
		}
		v.want(v.RemoveAndTakeInvites(ctx, by(mia), bob, false), ErrTooManyInvites)
		v.want(v.RemoveAndTakeInvites(ctx, by(moe), bob, false), nil)
		v.want(v.ClaimInvite(ctx, code, eve), nil)
		if inviter := v.member(eve).InvitedBy; *inviter != moe {
			t.Errorf("invited by %v", inviter)
		}
	})

	inVillage(t, "a ban removes the plain members who were brought in, or nobody", func(t *testing.T, v *village) {
		ctx := t.Context()
		code, promoted := v.invite(by(bob), InviteRequest{Uses: 2}), ssb.ID{7}
		v.want(errors.Join(v.ClaimInvite(ctx, code, eve), v.ClaimInvite(ctx, code, promoted)), nil)
		v.want(v.SetRole(ctx, by(ada), promoted, moderator, false), nil)
		v.want(errOf(v.BanWithInvitees(ctx, by(ada), bob, "\x00", false)), ErrNotText)
		removed, err := v.BanWithInvitees(ctx, by(ada), bob, "", false)
		v.want(err, nil)
		if len(removed) != 1 || removed[0].ID != eve || v.member(promoted).Role != moderator {
			t.Errorf("removed %v", removed)
		}
		v.want(errOf(v.Member(ctx, byOperator, eve)), ErrNotMember)
	})
}

func TestInviteOutcomes(t *testing.T) {
	inVillage(t, "an invite remembers who joined, or that it ran out", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.ClaimInvite(ctx, v.invite(by(bob), InviteRequest{Uses: 1, Name: "Eve"}), eve), nil)
		joined := time.Now()
		v.invite(by(bob), InviteRequest{Uses: 1, Lifetime: time.Hour})
		revoked := v.invite(by(bob), InviteRequest{Uses: 2})
		v.want(errors.Join(v.ClaimInvite(ctx, revoked, newPhone), v.RevokeInvite(ctx, by(bob), 3)), nil)
		v.want(v.CheckInvite(ctx, revoked), ErrNoInvite)
		v.want(v.RevokeInvite(ctx, by(bob), 3), ErrNoInvite)
		v.want(v.RevokeInvite(ctx, by(bob), 1), nil) // a script may tidy up one that is used up
		v.want(v.RemoveMember(ctx, by(ada), eve, false), nil)
		time.Sleep(time.Hour)
		v.invite(by(bob), InviteRequest{Uses: 1})

		invites, err := v.FindInvites(ctx, by(bob), store.InviteFilter{}, store.Page{})
		v.want(err, nil)
		var states []store.InviteState
		for _, invite := range invites {
			states = append(states, invite.State)
		}
		want := []store.InviteState{store.InviteOpen, store.InviteRevoked, store.InviteExpired, store.InviteUsedUp}
		if !slices.Equal(states, want) {
			t.Fatalf("the states are %v", states)
		}
		claim := invites[3].Claims[0]
		if claim.Name != "Eve" || !claim.Time.Equal(joined) || invites[1].Claims[0].ID != newPhone {
			t.Errorf("the invites are %+v", invites)
		}
	})

	inVillage(t, "those that ran out unused are bounded", func(t *testing.T, v *village) {
		for range 103 {
			v.invite(by(bob), InviteRequest{Uses: 1, Lifetime: time.Second})
			time.Sleep(time.Second)
		}
		ended, err := v.FindInvites(t.Context(), by(bob), store.InviteFilter{Ended: true}, store.Page{})
		if err != nil || len(ended) != 101 {
			t.Errorf("%d are kept, %v", len(ended), err)
		}
	})
}

func TestLastSeen(t *testing.T) {
	inVillage(t, "only a moderator sees it, and can page through it", func(t *testing.T, v *village) {
		ctx := t.Context()
		for _, id := range []ssb.ID{mia, ada, moe} {
			v.want(v.MarkSeen(ctx, []ssb.ID{id, eve}), nil)
			time.Sleep(25 * time.Hour)
		}
		if m, _ := v.Member(ctx, by(bob), moe); !m.LastSeen.IsZero() || v.member(moe).LastSeen.Hour() != 0 {
			t.Errorf("bob sees %v, and the operator %v", m.LastSeen, v.member(moe).LastSeen)
		}
		v.want(errOf(v.Members(ctx, by(bob), store.MemberFilter{Order: store.SeenFirst}, store.Page{})), ErrForbidden)
		v.want(errOf(v.Members(ctx, by(mia), store.MemberFilter{Order: "height"}, store.Page{})), ErrChoice)

		for order, want := range map[store.Order][]ssb.ID{
			store.SeenFirst: {mia, moe, ada, bob}, store.AbsentFirst: {bob, ada, moe, mia},
		} {
			var got []ssb.ID
			page := store.Page{Limit: 1}
			for range want {
				rows, err := v.Members(ctx, by(mia), store.MemberFilter{Order: order, Online: []ssb.ID{mia}}, page)
				v.want(err, nil)
				got, page.Before = append(got, rows[0].ID), rows[0].Seq
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s: got %v", order, got)
			}
		}
	})
}
