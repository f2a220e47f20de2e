package community

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

const goodPassword = "correct horse"

func passkeyNamed(name string) store.Passkey {
	return store.Passkey{
		Domain: "room.example", CredentialID: []byte(name), UserHandle: []byte{1}, PublicKey: []byte{2},
	}
}

// addPasskey gives a member a passkey, in a session that a sign-in link has started.
func (v *village) addPasskey(id ssb.ID, name string) store.Passkey {
	v.t.Helper()
	ctx := v.t.Context()
	v.want(v.SetSite(ctx, Site{URL: "https://room.example:8443"}), nil)
	v.want(v.AddPasskey(ctx, v.byLink(id), passkeyNamed(name)), nil)
	p, err := v.Passkey(ctx, []byte(name))
	v.want(err, nil)
	return p
}

// sessionOf returns the session that a way of signing in has started.
func (v *village) sessionOf(token string, err error) store.Session {
	v.t.Helper()
	v.want(err, nil)
	s, err := v.Session(v.t.Context(), token)
	v.want(err, nil)
	return s
}

func (v *village) byApp(id ssb.ID) store.Session {
	v.t.Helper()
	return v.sessionOf(v.StartSession(v.t.Context(), id, Browser{}))
}

func (v *village) byLink(id ssb.ID) store.Session {
	v.t.Helper()
	link, err := v.CreateLoginLink(v.t.Context(), byOperator, id)
	v.want(err, nil)
	return v.sessionOf(v.UseLoginLink(v.t.Context(), link, Browser{}))
}

func (v *village) reread(s store.Session) store.Session {
	v.t.Helper()
	s, err := v.SessionBySeq(v.t.Context(), s.Seq)
	v.want(err, nil)
	return s
}

func TestPasskeys(t *testing.T) {
	inVillage(t, "a phished sign-in of a member who has one makes nothing that lasts", func(t *testing.T, v *village) {
		ctx, passkey := t.Context(), v.addPasskey(ada, "phone")
		phished := v.byApp(ada)
		thief := InSession(phished, "test")
		v.want(v.ChangePassword(ctx, phished, "", goodPassword), ErrNeedsPasskey)
		v.want(v.AddPasskey(ctx, phished, passkeyNamed("thief's")), ErrNeedsPasskey)
		v.want(v.RemovePasskey(ctx, phished, passkey.Seq), ErrNeedsPasskey)
		v.want(v.Suspend(ctx, thief, ada), ErrNeedsPasskey)
		v.want(v.SetRole(ctx, thief, bob, admin, false), ErrNeedsPasskey)
		v.want(errOf(v.CreateWelcomeLink(ctx, thief, ada)), ErrNeedsPasskey)

		// Nor does signing out on the dashboard get the passkey out of the way.
		v.want(v.EndSessions(ctx, thief, ada), nil)
		v.want(CheckFresh(v.byApp(ada)), ErrNeedsPasskey)

		own := v.sessionOf(v.SignInByPasskey(ctx, passkey, Browser{}))
		v.want(CheckFresh(own), nil)
		time.Sleep(freshFor)
		v.want(CheckFresh(own), ErrNeedsPasskey)
	})

	inVillage(t, "the session that adds the first stays fresh, and no other", func(t *testing.T, v *village) {
		v.want(v.SetSite(t.Context(), Site{URL: "https://room.example"}), nil)
		own, other := v.byApp(bob), v.byApp(bob)
		v.want(v.AddPasskey(t.Context(), own, passkeyNamed("phone")), nil)
		v.want(CheckFresh(v.reread(own)), nil)
		v.want(CheckFresh(v.reread(other)), ErrNeedsPasskey)
	})

	inVillage(t, "a lost one is replaced after a link, or the app's sign-out", func(t *testing.T, v *village) {
		ctx, lost := t.Context(), v.addPasskey(bob, "lost")
		v.want(v.RemovePasskey(ctx, v.byLink(bob), lost.Seq), nil)

		v.addPasskey(bob, "lost too")
		v.want(v.SignOut(ctx, bob), nil)
		v.want(v.AddPasskey(ctx, v.byApp(bob), passkeyNamed("new")), nil)
	})

	inVillage(t, "one for a former domain is not asked for", func(t *testing.T, v *village) {
		v.addPasskey(bob, "phone")
		for url, want := range map[string]error{
			"https://room.example": ErrNeedsPasskey, "https://new.room.example": nil, "https://room.example.org": nil,
		} {
			v.want(v.SetSite(t.Context(), Site{URL: url}), nil)
			v.want(CheckFresh(v.byApp(bob)), want)
		}
	})

	inVillage(t, "they are their member's alone, and bounded", func(t *testing.T, v *village) {
		ctx, bobs := t.Context(), v.addPasskey(bob, "phone")
		v.want(v.RemovePasskey(ctx, v.byApp(ada), bobs.Seq), ErrNoPasskey)
		v.want(v.AddPasskey(ctx, v.byApp(ada), passkeyNamed("phone")), ErrPasskeyTaken)
		own := v.sessionOf(v.SignInByPasskey(ctx, bobs, Browser{}))
		for i := range maxPasskeys - 1 {
			v.want(v.AddPasskey(ctx, own, passkeyNamed(string(rune('a'+i)))), nil)
		}
		v.want(v.AddPasskey(ctx, own, passkeyNamed("one more")), ErrTooManyPasskeys)
	})

	inVillage(t, "they end with the membership, or a replaced key", func(t *testing.T, v *village) {
		ctx, bobs, moes := t.Context(), v.addPasskey(bob, "bob's"), v.addPasskey(moe, "moe's")
		v.want(v.RemoveMember(ctx, byOperator, bob, false), nil)
		v.want(errOf(v.AddMember(ctx, byOperator, Admission{ID: bob})), nil)
		v.want(v.ReplaceKey(ctx, byOperator, moe, eve), nil)
		for _, p := range []store.Passkey{bobs, moes} {
			v.want(errOf(v.Passkey(ctx, p.CredentialID)), ErrUnknownPasskey)
			v.want(errOf(v.SignInByPasskey(ctx, p, Browser{})), ErrUnknownPasskey)
		}
	})
}

func TestSigningOutFromTheApp(t *testing.T) {
	inVillage(t, "it suspends the password until the member types it", func(t *testing.T, v *village) {
		ctx := t.Context()
		signIn := func() error { return errOf(v.SignInByPassword(ctx, bob.String(), goodPassword, Browser{})) }
		v.want(v.ChangePassword(ctx, v.byApp(bob), "", goodPassword), nil)
		v.want(v.SignOut(ctx, bob), nil)
		v.want(signIn(), ErrSuspended)
		v.want(errOf(v.SignInByPassword(ctx, bob.String(), "a wrong guess", Browser{})), ErrWrongLogin)

		old := v.byApp(bob)
		time.Sleep(freshFor)
		v.want(v.ConfirmPassword(ctx, old, goodPassword), ErrStaleSession)
		v.want(v.ChangePassword(ctx, old, goodPassword, "another horse"), ErrStaleSession)
		v.want(v.ConfirmPassword(ctx, v.byApp(bob), "the one before"), ErrWrongPassword)
		v.want(signIn(), ErrSuspended)
		v.want(v.ConfirmPassword(ctx, v.byApp(bob), goodPassword), nil)
		v.want(signIn(), nil)
	})

	inVillage(t, "it suspends each passkey until that one is confirmed", func(t *testing.T, v *village) {
		ctx := t.Context()
		phone, laptop, thiefs := v.addPasskey(bob, "phone"), v.addPasskey(bob, "laptop"), v.addPasskey(bob, "thief's")
		v.want(v.SignOut(ctx, bob), nil)
		v.want(errOf(v.SignInByPasskey(ctx, phone, Browser{})), ErrSuspended)
		own := v.byApp(bob)
		v.want(v.ConfirmPasskey(ctx, v.byApp(ada), phone.Seq), ErrNoPasskey)
		v.want(v.ConfirmPasskey(ctx, own, phone.Seq), nil)
		v.want(v.ConfirmPasskey(ctx, v.byApp(bob), thiefs.Seq), ErrNeedsPasskey)
		v.want(v.ConfirmPasskey(ctx, v.reread(own), laptop.Seq), nil)
		v.want(errOf(v.SignInByPasskey(ctx, laptop, Browser{})), nil)
		v.want(errOf(v.SignInByPasskey(ctx, thiefs, Browser{})), ErrSuspended)
	})
}

func TestANewLinkUndoesAStolenOne(t *testing.T) {
	for name, tt := range map[string]struct {
		use              func(v *village, link string) (string, error)
		thiefsPasswordIs error
	}{
		"the member adds a passkey": {func(v *village, link string) (string, error) {
			return v.AddPasskeyByLink(v.t.Context(), link, passkeyNamed("own"), Browser{})
		}, ErrSuspended},
		"the member sets a password": {func(v *village, link string) (string, error) {
			return v.UsePasswordLink(v.t.Context(), link, "the member's own", Browser{})
		}, ErrWrongLogin},
	} {
		inVillage(t, name, func(t *testing.T, v *village) {
			ctx := t.Context()
			stolen, err := v.CreateWelcomeLink(ctx, byOperator, bob)
			v.want(err, nil)
			thief := v.sessionOf(v.UsePasswordLink(ctx, stolen, goodPassword, Browser{}))
			if isDue, err := v.TakeReview(ctx, bob); isDue || err != nil {
				t.Errorf("a newcomer is asked to check their account: %v", err)
			}
			thiefsPasskey := v.addPasskey(bob, "thief's")

			link, err := v.CreatePasswordLink(ctx, byOperator, bob)
			v.want(err, nil)
			own := v.sessionOf(tt.use(v, link))
			v.want(errOf(v.SessionBySeq(ctx, thief.Seq)), ErrNoSession)
			v.want(errOf(v.SignInByPassword(ctx, bob.String(), goodPassword, Browser{})), tt.thiefsPasswordIs)
			v.want(errOf(v.SignInByPasskey(ctx, thiefsPasskey, Browser{})), ErrSuspended)
			v.want(CheckFresh(own), nil)
			if isDue, err := v.TakeReview(ctx, bob); !isDue {
				t.Errorf("the member is not asked to check their account: %v", err)
			}
		})
	}
}

func TestChoosingAWayToSignInEndsUnusedLinks(t *testing.T) {
	for name, choose := range map[string]func(*village) error{
		"a passkey":  func(v *village) error { return v.AddPasskey(v.t.Context(), v.byApp(bob), passkeyNamed("phone")) },
		"a password": func(v *village) error { return v.ChangePassword(v.t.Context(), v.byApp(bob), "", goodPassword) },
	} {
		inVillage(t, name, func(t *testing.T, v *village) {
			welcome, err := v.CreateWelcomeLink(t.Context(), byOperator, bob)
			v.want(err, nil)
			reset, err := v.CreatePasswordLink(t.Context(), byOperator, bob)
			v.want(err, nil)
			v.want(choose(v), nil)
			v.want(errOf(v.CheckWelcomeLink(t.Context(), welcome)), ErrNoLink)
			v.want(errOf(v.CheckWelcomeLink(t.Context(), reset)), ErrNoLink)
		})
	}
}

func TestAPasswordThatEndsWhileItIsHashed(t *testing.T) {
	for name, tt := range map[string]struct {
		end  func(store.Tx) error
		want error
	}{
		"it is changed":   {func(tx store.Tx) error { return tx.SetPassword(bob, "another hash") }, ErrWrongLogin},
		"it is suspended": {func(tx store.Tx) error { return errOf(tx.SuspendPassword(bob)) }, ErrSuspended},
	} {
		inVillage(t, name, func(t *testing.T, v *village) {
			ctx := t.Context()
			v.want(v.ChangePassword(ctx, v.byApp(bob), "", goodPassword), nil)
			result := make(chan error)
			v.want(v.store.Update(ctx, func(tx store.Tx) error {
				go func() { result <- errOf(v.SignInByPassword(ctx, bob.String(), goodPassword, Browser{})) }()
				synctest.Wait() // it has checked the old password, and waits for this transaction
				return tt.end(tx)
			}), nil)
			v.want(<-result, tt.want)
		})
	}
}

func TestSigningInAgainRenewsTheSession(t *testing.T) {
	inVillage(t, "of the same member only", func(t *testing.T, v *village) {
		ctx := t.Context()
		oldToken, old := v.session(bob)
		time.Sleep(time.Hour)
		if others := v.sessionOf(v.StartSession(ctx, ada, Browser{Session: old.Seq})); others.Seq == old.Seq {
			t.Error("ada took over bob's session")
		}
		renewed := v.sessionOf(v.StartSession(ctx, bob, Browser{Session: old.Seq}))
		if renewed.Seq != old.Seq || !slices.Equal(renewed.Hash, old.Hash) || renewed.Expires.Sub(old.Expires) != time.Hour {
			t.Errorf("%+v became %+v", old, renewed)
		}
		v.want(CheckFresh(renewed), nil)
		v.want(errOf(v.Session(ctx, oldToken)), ErrNoSession)
	})
}

func TestRecentGrants(t *testing.T) {
	inVillage(t, "they follow a role that was passed on", func(t *testing.T, v *village) {
		ctx := t.Context()
		longAgo, accomplice, invited, moes := ssb.ID{6}, ssb.ID{7}, ssb.ID{8}, ssb.ID{9}
		add := func(actor, id ssb.ID, role store.Role) {
			v.want(errOf(v.AddMember(ctx, by(actor), Admission{ID: id, Role: role})), nil)
		}
		add(ada, longAgo, moderator)
		time.Sleep(grantsPeriod + time.Second)
		add(moe, moes, member)
		add(ada, eve, admin)
		add(eve, accomplice, member)
		add(eve, accomplice, moderator)
		v.want(v.ClaimInvite(ctx, v.invite(by(ada), InviteRequest{Uses: 1}), invited), nil)
		v.want(errOf(v.CreatePasswordLink(ctx, by(eve), mia)), nil)
		disguise := ssb.ID{10}
		v.want(v.ReplaceKey(ctx, by(eve), eve, disguise), nil)
		add(ada, bob, moderator)
		add(ada, bob, member)

		expect := func(what string, grants []Grant, want ...ssb.ID) {
			t.Helper()
			if !slices.EqualFunc(grants, want, func(g Grant, id ssb.ID) bool { return g.Member.ID == id }) {
				t.Errorf("%s: %v", what, grants)
			}
		}
		grants, err := v.RecentGrants(ctx, v.byApp(ada))
		v.want(err, nil)
		expect("roles", grants.Roles, disguise, accomplice)
		expect("links", grants.Links, mia)
		expect("admissions", grants.Admissions, disguise, invited, accomplice)

		grants, err = v.RecentGrants(ctx, v.byApp(moe))
		v.want(err, nil)
		expect("a moderator's", slices.Concat(grants.Roles, grants.Links, grants.Admissions), moes)

		newPhone := ssb.ID{11}
		v.want(v.ReplaceKey(ctx, byOperator, ada, newPhone), nil)
		grants, err = v.RecentGrants(ctx, v.byApp(newPhone))
		v.want(err, nil)
		expect("roles given under a former key", grants.Roles, disguise, accomplice)
		if isDue, err := v.TakeReview(ctx, newPhone); !isDue {
			t.Errorf("the new key is not asked to check its account: %v", err)
		}
	})
}
