package community

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/crypto/bcrypt"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

var (
	roomID                  = ssb.ID{100}
	ada, moe, mia, bob, eve = ssb.ID{1}, ssb.ID{2}, ssb.ID{3}, ssb.ID{4}, ssb.ID{5}
	byOperator              = Operator("test")
)

func by(id ssb.ID) Actor { return As(id, "test") }

type village struct {
	*Community
	t    *testing.T
	path string
}

// inVillage runs a story on a fake clock, with the admin ada, the moderators moe
// and mia, and the member bob.
func inVillage(t *testing.T, name string, story func(*testing.T, *village)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			v := &village{t: t, path: filepath.Join(t.TempDir(), "room.db")}
			v.Community = v.open()
			_, err := v.AddMembers(t.Context(), byOperator, []Admission{
				{ID: ada, Role: admin}, {ID: moe, Role: moderator}, {ID: mia, Role: moderator}, {ID: bob, Role: member},
			})
			v.want(err, nil)
			story(t, v)
		})
	})
}

func (v *village) open() *Community {
	s, err := store.Open(v.t.Context(), v.path)
	v.want(err, nil)
	v.t.Cleanup(func() { s.Close() })
	c, err := Open(v.t.Context(), s, Config{ID: roomID, SessionTTL: 24 * time.Hour, Log: slog.New(slog.DiscardHandler)})
	v.want(err, nil)
	return c
}

func (v *village) want(got, want error) {
	v.t.Helper()
	if !errors.Is(got, want) {
		v.t.Fatalf("got %v, want %v", got, want)
	}
}

func errOf[T any](_ T, err error) error { return err }

func (v *village) invite(maker Actor, req InviteRequest) string {
	v.t.Helper()
	_, code, err := v.CreateInvite(v.t.Context(), maker, req)
	v.want(err, nil)
	return code
}

func (v *village) session(id ssb.ID) (string, store.Session) {
	v.t.Helper()
	token, err := v.StartSession(v.t.Context(), id, Browser{})
	v.want(err, nil)
	s, err := v.Session(v.t.Context(), token)
	v.want(err, nil)
	return token, s
}

func TestRoles(t *testing.T) {
	inVillage(t, "a moderator has power only over those below", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.RemoveMember(ctx, by(moe), mia, false), ErrOutranked)
		v.want(v.Ban(ctx, by(moe), ada, "", false), ErrOutranked)
		v.want(v.SetRole(ctx, by(moe), moe, admin, false), ErrForbidden)
		v.want(errOf(v.AddMember(ctx, by(moe), Admission{ID: eve, Role: moderator})), ErrForbidden)
		v.want(errOf(v.AddMember(ctx, by(moe), Admission{ID: mia, Role: member})), ErrForbidden)
		v.want(v.Ban(ctx, by(bob), eve, "", false), ErrForbidden)
		v.want(v.Ban(ctx, by(moe), bob, "", false), nil)
		v.want(errOf(v.AddMember(ctx, by(ada), Admission{ID: bob})), ErrBanned)
		v.want(errOf(v.AddMember(ctx, by(ada), Admission{ID: roomID})), ErrOwnID)
	})

	inVillage(t, "the last admin goes only when the operator insists", func(t *testing.T, v *village) {
		ctx := t.Context()
		for _, actor := range []Actor{by(ada), byOperator} {
			force := actor.ID != nil // which is not theirs to use
			v.want(v.RemoveMember(ctx, actor, ada, force), ErrLastAdmin)
			v.want(v.SetRole(ctx, actor, ada, member, force), ErrLastAdmin)
			v.want(v.Ban(ctx, actor, ada, "", force), ErrLastAdmin)
			v.want(errOf(v.AddMember(ctx, actor, Admission{ID: ada, Role: member})), ErrLastAdmin)
		}
		v.want(v.RemoveMember(ctx, byOperator, ada, true), nil)

		// The link for the next one is void once there is one, and stays so.
		token, err := v.CreateSetupLink(ctx)
		v.want(errors.Join(err, errOf(v.CheckLink(ctx, SetupLink, token))), nil)
		v.want(v.SetRole(ctx, byOperator, bob, admin, false), nil)
		v.want(v.RemoveMember(ctx, byOperator, bob, true), nil)
		v.want(errOf(v.UseSetupLink(ctx, token, eve, Browser{})), ErrNoLink)
	})

	inVillage(t, "the log outlives those it names", func(t *testing.T, v *village) {
		ctx := t.Context()
		v.want(v.ClaimInvite(ctx, v.invite(by(bob), InviteRequest{Uses: 1}), eve), nil)
		v.want(v.SetRole(ctx, by(ada), eve, moderator, false), nil)
		v.want(v.Ban(ctx, by(ada), eve, "a\x1b[2J", false), ErrNotText)
		v.want(v.Ban(ctx, by(ada), eve, " spam ", false), nil)
		v.want(v.RemoveMember(ctx, by(ada), bob, false), nil)
		entries, err := v.Audit(ctx, by(mia), &eve, store.Page{})
		var got []string
		for _, e := range slices.Backward(entries) {
			got = append(got, fmt.Sprint(e.Actor[0], " ", e.Action, " ", e.Detail))
		}
		const want = "4 member.invite #1, 1 member.role moderator, 1 member.remove moderator, 1 ban.add spam"
		if err != nil || strings.Join(got, ", ") != want {
			t.Errorf("got %q, %v", got, err)
		}
	})

	inVillage(t, "a change by another process is felt at the next sync", func(t *testing.T, v *village) {
		var felt []Change
		v.Watch(func(c Change) { felt = append(felt, c) })
		other := v.open()
		v.want(other.RemoveMember(t.Context(), byOperator, bob, false), nil)
		v.want(other.ChangeSettings(t.Context(), byOperator, func(s *store.Settings) { s.Mode = store.ModeOpen }), nil)
		v.want(errors.Join(v.Sync(t.Context()), v.Sync(t.Context())), nil)
		if len(felt) != 1 || !slices.Equal(felt[0].Removed, []ssb.ID{bob}) || v.Settings().Mode != store.ModeOpen {
			t.Errorf("felt %v, in mode %s", felt, v.Settings().Mode)
		}
	})
}

func TestInvites(t *testing.T) {
	inVillage(t, "claims that race get exactly its uses", func(t *testing.T, v *village) {
		code := v.invite(by(bob), InviteRequest{Uses: 3})
		var claims sync.WaitGroup
		var joined atomic.Int32
		for i := range byte(20) {
			claims.Go(func() {
				if v.ClaimInvite(t.Context(), code, ssb.ID{9, i}) == nil {
					joined.Add(1)
				}
			})
		}
		claims.Wait()
		if n, _ := v.CountMembers(t.Context(), member); joined.Load() != 3 || n != 4+3 {
			t.Errorf("%d joined, and there are %d members", joined.Load(), n)
		}
	})

	inVillage(t, "an invite ends with its time, its revocation, or its maker's right", func(t *testing.T, v *village) {
		ctx := t.Context()
		brief := v.invite(by(ada), InviteRequest{Uses: 1, Lifetime: time.Hour})
		revoked := v.invite(by(ada), InviteRequest{Uses: 1})
		bobs := v.invite(by(bob), InviteRequest{Uses: 1})
		time.Sleep(time.Hour - time.Second)
		v.want(v.CheckInvite(ctx, brief), nil)
		time.Sleep(time.Second)
		v.want(v.ClaimInvite(ctx, brief, eve), ErrNoInvite)

		v.want(v.RevokeInvite(ctx, by(bob), 2), ErrForbidden)
		v.want(v.RevokeInvite(ctx, by(mia), 2), nil)
		v.want(v.ClaimInvite(ctx, revoked, eve), ErrNoInvite)
		if mine, _ := v.Invites(ctx, by(bob), nil, store.Page{}); len(mine) != 1 || *mine[0].Creator != bob {
			t.Errorf("bob sees %v", mine)
		}

		v.want(v.Ban(ctx, by(ada), eve, "", false), nil)
		v.want(v.ClaimInvite(ctx, bobs, eve), ErrBanned)
		v.want(v.CheckInvite(ctx, bobs), nil)
		v.want(v.ChangeSettings(ctx, by(ada), func(s *store.Settings) { s.Mode = store.ModeRestricted }), nil)
		v.want(v.CheckInvite(ctx, bobs), ErrNoInvite)
	})

	inVillage(t, "a member's open invites are bounded", func(t *testing.T, v *village) {
		for range maxOpenInvites {
			v.invite(by(bob), InviteRequest{Uses: 1})
		}
		_, _, err := v.CreateInvite(t.Context(), by(bob), InviteRequest{Uses: 1})
		v.want(err, ErrTooManyInvites)
	})
}

func TestSessionsAndLinks(t *testing.T) {
	inVillage(t, "a session expires, and is its member's alone", func(t *testing.T, v *village) {
		token, s := v.session(bob)
		v.want(v.EndSession(t.Context(), by(mia), s.Seq), ErrNoSession)
		v.want(errOf(v.Sessions(t.Context(), by(mia), bob)), ErrForbidden)
		time.Sleep(24*time.Hour - time.Second)
		v.want(errOf(v.Session(t.Context(), token)), nil)
		if list, _ := v.Sessions(t.Context(), by(bob), bob); !list[0].LastUsed.Equal(time.Now()) {
			t.Errorf("last used %v", list[0].LastUsed)
		}
		time.Sleep(time.Second)
		v.want(errOf(v.Session(t.Context(), token)), ErrNoSession)
	})

	inVillage(t, "the oldest of too many sessions makes way", func(t *testing.T, v *village) {
		first, _ := v.session(bob)
		for range maxSessions {
			v.session(bob)
		}
		v.want(errOf(v.Session(t.Context(), first)), ErrNoSession)
	})

	inVillage(t, "a link has one purpose, a short life, and its maker's right", func(t *testing.T, v *village) {
		ctx := t.Context()
		login, _ := v.CreateLoginLink(ctx, byOperator, bob)
		v.want(errOf(v.UseSetupLink(ctx, login, eve, Browser{})), ErrNoLink)
		time.Sleep(10 * time.Minute)
		v.want(errOf(v.UseLoginLink(ctx, login, Browser{})), ErrNoLink)

		reset, err := v.CreatePasswordLink(ctx, by(ada), bob)
		v.want(errors.Join(err, errOf(v.CheckLink(ctx, PasswordLink, reset)), v.SetRole(ctx, by(ada), mia, admin, false)), nil)
		v.want(v.SetRole(ctx, by(mia), ada, member, false), nil)
		v.want(errOf(v.UsePasswordLink(ctx, reset, "correct horse", Browser{})), ErrNoLink)
	})
}

func TestPasswords(t *testing.T) {
	inVillage(t, "an old session needs the present password", func(t *testing.T, v *village) {
		ctx := t.Context()
		_, old := v.session(bob)
		time.Sleep(time.Hour)
		v.want(v.ChangePassword(ctx, old, "", "correct horse"), ErrStaleSession)
		_, fresh := v.session(bob)
		v.want(v.ChangePassword(ctx, fresh, "", "correct horse"), nil)
		v.want(errOf(v.SessionBySeq(ctx, old.Seq)), ErrNoSession)
		time.Sleep(time.Hour)
		v.want(v.ChangePassword(ctx, fresh, "", "another horse"), ErrWrongPassword)
		v.want(v.ChangePassword(ctx, fresh, "correct horse", "another horse"), nil)
	})

	inVillage(t, "a bcrypt hash works, and is replaced", func(t *testing.T, v *village) {
		ctx := t.Context()
		hash, _ := bcrypt.GenerateFromPassword([]byte("short"), bcrypt.MinCost)
		v.want(v.store.Update(ctx, func(tx store.Tx) error { return tx.SetPassword(bob, string(hash)) }), nil)
		for range 2 {
			v.want(errOf(v.SignInByPassword(ctx, bob.String(), "short", Browser{})), nil)
			if now, _ := v.store.View(ctx).Password(bob); !strings.HasPrefix(now, "$argon2id$") {
				t.Errorf("the hash is %s", now)
			}
		}
	})

	inVillage(t, "guesses are slow and few, however the name is spelled", func(t *testing.T, v *village) {
		start := time.Now()
		for i := range guessesPerName {
			v.want(errOf(v.SignInByPassword(t.Context(), eve.String()[i%2:], "guess", Browser{})), ErrWrongLogin)
		}
		v.want(errOf(v.SignInByPassword(t.Context(), eve.String()+" ", "guess", Browser{})), ErrTooManyGuesses)
		if took := time.Since(start); took != guessesPerName*refusalDelay {
			t.Errorf("took %v", took)
		}
	})
}
