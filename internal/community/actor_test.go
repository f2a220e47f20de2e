package community

import (
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/format/biscuit"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

var tokenKey, _ = biscuit.ParsePrivateKey(strings.Repeat("01", 32))

func (v *village) inSession(id ssb.ID) Actor {
	_, s := v.session(id)
	return InSession(s, "test")
}

// withToken returns the holder of a new token of maker, which is good for five minutes.
func (v *village) withToken(maker Actor, isOwn bool) Actor {
	v.t.Helper()
	_, text, err := v.CreateToken(v.t.Context(), maker, tokenKey, TokenRequest{Rights: []string{"read:room"}, Lifetime: 5 * time.Minute})
	v.want(err, nil)
	token, err := biscuit.Verify(text, tokenKey.Public())
	v.want(err, nil)
	actor, _, err := v.TokenActor(v.t.Context(), token, isOwn)
	v.want(err, nil)
	return actor
}

func TestAnOldSessionCannotMakeItsRoleLast(t *testing.T) {
	inVillage(t, "admin", func(t *testing.T, v *village) {
		ctx, old := t.Context(), v.inSession(ada)
		time.Sleep(freshFor)
		for _, step := range []struct {
			actor Actor
			want  error
		}{{old, ErrStaleSession}, {v.inSession(ada), nil}} {
			_, _, err := v.CreateToken(ctx, step.actor, tokenKey, TokenRequest{Rights: []string{"write:members"}})
			v.want(err, step.want)
			v.want(errOf(v.CreatePasswordLink(ctx, step.actor, ada)), step.want)
			v.want(errOf(v.AddMember(ctx, step.actor, Admission{eve, moderator})), step.want)
			v.want(errOf(v.AddMember(ctx, step.actor, Admission{bob, moderator})), step.want)
			v.want(v.SetRole(ctx, step.actor, moe, admin, false), step.want)
		}

		// Whatever takes power away must not have to wait for a phone.
		v.want(v.SetRole(ctx, old, moe, member, false), nil)
		v.want(v.Ban(ctx, old, eve, "", false), nil)
		v.want(v.RevokeToken(ctx, old, 1), nil)
		v.want(v.EndSessions(ctx, old, bob), nil)
	})
}

func TestWhatASessionOrTokenBeganEndsWithIt(t *testing.T) {
	for name, begin := range map[string]func(*village) (_ Actor, end func() error){
		"a session is signed out": func(v *village) (Actor, func() error) {
			return v.inSession(bob), func() error { return v.SignOut(v.t.Context(), bob) }
		},
		"a token is revoked": func(v *village) (Actor, func() error) {
			return v.withToken(by(bob), true), func() error { return v.RevokeToken(v.t.Context(), by(bob), 1) }
		},
		"a token expires": func(v *village) (Actor, func() error) {
			return v.withToken(by(bob), true), func() error { time.Sleep(5 * time.Minute); return nil }
		},
		"another key's token is revoked": func(v *village) (Actor, func() error) {
			actor := v.withToken(byOperator, false)
			v.want(v.RevokeToken(v.t.Context(), byOperator, 1), nil) // so that the room has no row for it
			return actor, func() error { return v.RevokeTokenID(v.t.Context(), byOperator, actor.credential.Blocks[0]) }
		},
	} {
		inVillage(t, name, func(t *testing.T, v *village) {
			ctx, vo := t.Context(), v.voucher(deploys)
			actor, end := begin(v)
			approved, claimed := v.reply(vo.Ask(ctx, actor, v.ticket(deploys))), v.reply(vo.AskUnknown(ctx, "a", v.ticket(deploys)))
			v.want(errOf(vo.Answer(ctx, actor, claimed.UserSecret, true)), nil)
			v.want(vo.Decide(ctx, by(moe), v.waiting(vo, 2)[0].Seq, true), nil)

			v.want(end(), nil)
			v.waiting(vo, 0)
			v.collect(vo, approved, ErrCredentialEnded)
			v.collect(vo, claimed, ErrCredentialEnded)
			_, _, err := v.CreateInvite(ctx, actor, InviteRequest{Uses: 1})
			v.want(err, ErrCredentialEnded)
		})
	}
}

func TestATokenThatSignsItsMakerOutIsOnRecord(t *testing.T) {
	inVillage(t, "member", func(t *testing.T, v *village) {
		script := v.withToken(by(bob), true)
		var signedOut []ssb.ID
		v.Watch(func(c Change) { signedOut = append(signedOut, c.SignedOut...) })
		v.want(v.EndSessions(t.Context(), script, bob), nil)
		entries, err := v.Audit(t.Context(), by(ada), &bob, store.Page{Limit: 1})
		if err != nil || entries[0].Via != "token #1" || !slices.Equal(signedOut, []ssb.ID{bob}) {
			t.Errorf("the log has %+v, %v; signed out: %v", entries, err, signedOut)
		}
	})
}
