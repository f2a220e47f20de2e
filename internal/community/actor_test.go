package community

import (
	"errors"
	"slices"
	"testing"
	"time"

	"roomsrv/ssb"
)

func (v *village) inSession(id ssb.ID) Actor {
	_, s := v.session(id)
	return InSession(s, "test")
}

func TestAnOldSessionCannotMakeItsRoleLast(t *testing.T) {
	inVillage(t, "admin", func(t *testing.T, v *village) {
		ctx, old := t.Context(), v.inSession(ada)
		time.Sleep(freshFor)
		for _, step := range []struct {
			actor Actor
			want  error
		}{{old, ErrStaleSession}, {v.inSession(ada), nil}} {
			v.want(errOf(v.CreatePasswordLink(ctx, step.actor, ada)), step.want)
			v.want(errOf(v.AddMember(ctx, step.actor, Admission{ID: eve, Role: moderator})), step.want)
			v.want(errOf(v.AddMember(ctx, step.actor, Admission{ID: bob, Role: moderator})), step.want)
			v.want(v.SetRole(ctx, step.actor, moe, admin, false), step.want)
		}

		// Whatever takes power away must not have to wait for a phone.
		v.want(v.SetRole(ctx, old, moe, member, false), nil)
		v.want(v.Ban(ctx, old, eve, "", false), nil)
		v.want(v.EndSessions(ctx, old, bob), nil)
	})
}

type signOutFunc func(*Op, ssb.ID) error

func (f signOutFunc) SignOut(o *Op, member ssb.ID) error { return f(o, member) }

func TestAFeatureTakesPartInASignOut(t *testing.T) {
	inVillage(t, "its failure undoes the sign-out", func(t *testing.T, v *village) {
		var told []ssb.ID
		failure := errors.New("the feature failed")
		v.AddSignOutHook(signOutFunc(func(_ *Op, member ssb.ID) error {
			told = append(told, member)
			return failure
		}))
		token, _ := v.session(bob)
		v.want(v.SignOut(t.Context(), bob), failure)
		v.want(errOf(v.Session(t.Context(), token)), nil)

		failure = nil
		v.want(v.EndSessions(t.Context(), by(ada), bob), nil)
		v.want(errOf(v.Session(t.Context(), token)), ErrNoSession)
		if !slices.Equal(told, []ssb.ID{bob, bob}) {
			t.Errorf("the feature was told of %v", told)
		}
	})
}
