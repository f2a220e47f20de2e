// Package communitytest is a community on a fake clock, without listeners, for the
// tests of a feature's rules.
package communitytest

import (
	"errors"
	"log/slog"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// The people of every story.
var (
	Ada = ssb.ID{1} // an admin
	Moe = ssb.ID{2} // a moderator
	Mia = ssb.ID{3} // a moderator
	Bob = ssb.ID{4} // a member
	Eve = ssb.ID{5} // a guest
)

// Operator is the actor who may do all.
var Operator = community.Operator("test")

// By returns the actor who has proved id.
func By(id ssb.ID) community.Actor { return community.As(id, "test") }

// A Village is the community of one story.
type Village struct {
	*community.Community
	Store *store.Store
	T     *testing.T
}

// Run runs a story as a subtest, inside [synctest.Test].
func Run(t *testing.T, name string, story func(*testing.T, *Village)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			v := &Village{T: t}
			var err error
			v.Store, err = store.Open(t.Context(), filepath.Join(t.TempDir(), "room.db"))
			v.Want(err, nil)
			t.Cleanup(func() { v.Store.Close() })
			v.Community, err = community.Open(t.Context(), v.Store, community.Config{
				ID: ssb.ID{100}, SessionTTL: 24 * time.Hour, Log: slog.New(slog.DiscardHandler),
			})
			v.Want(err, nil)
			_, err = v.AddMembers(t.Context(), Operator, []community.Admission{
				{ID: Ada, Role: store.RoleAdmin}, {ID: Moe, Role: store.RoleModerator},
				{ID: Mia, Role: store.RoleModerator}, {ID: Bob, Role: store.RoleMember},
			})
			v.Want(err, nil)
			story(t, v)
		})
	})
}

// Want ends the test unless got is the error want.
func (v *Village) Want(got, want error) {
	v.T.Helper()
	if !errors.Is(got, want) {
		v.T.Fatalf("got %v, want %v", got, want)
	}
}

// ErrOf returns the error of a call that also has a result.
func ErrOf[T any](_ T, err error) error { return err }

// SignedIn returns a member who has just signed in.
func (v *Village) SignedIn(id ssb.ID) community.Actor {
	v.T.Helper()
	token, err := v.StartSession(v.T.Context(), id, community.Browser{})
	v.Want(err, nil)
	session, err := v.Session(v.T.Context(), token)
	v.Want(err, nil)
	return community.InSession(session, "test")
}
