package store

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/db"
	"roomsrv/ssb"
)

func open(t *testing.T) *Store {
	t.Helper()
	path := filepath.Join(t.TempDir(), "room.db")
	s, err := Open(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func update(t *testing.T, s *Store, f func(Tx) error) {
	t.Helper()
	if err := s.Update(t.Context(), f); err != nil {
		t.Fatal(err)
	}
}

func TestAFullStoreSaysSoAndKeepsNothingHalfDone(t *testing.T) {
	s := open(t)
	update(t, s, func(tx Tx) error { return tx.Exec("PRAGMA max_page_count = 1") })
	err := s.Update(t.Context(), func(tx Tx) error {
		return errors.Join(tx.AddMember(Member{ID: ssb.ID{1}, Role: RoleAdmin, Joined: time.Now()}), tx.SetPicture(make([]byte, 1<<20)))
	})
	if n, _ := s.View(t.Context()).CountMembers(RoleMember); !errors.Is(err, db.ErrCannotWrite) || n != 0 {
		t.Errorf("%v, and %d members", err, n)
	}
}

func TestSearchAndPaging(t *testing.T) {
	s := open(t)
	ids := []ssb.ID{{0xfb, 0xf0}, {0xfb, 0xff, 0xff}, {0x00}, {0xfc}} // @+/A…, @+///…, @AAA…, @/AA…
	update(t, s, func(tx Tx) (err error) {
		for i, id := range ids {
			m := Member{ID: id, Person: Person{PersonID: id.String()}, Role: Role(1 + i%2), Joined: time.Now()}
			err = errors.Join(err, tx.AddMember(m))
		}
		return errors.Join(err, tx.AddAlias(Alias{Name: "mossy", Member: ids[2], Created: time.Now()}))
	})
	for _, tt := range []struct {
		filter MemberFilter
		page   Page
		want   []int64
	}{
		{MemberFilter{}, Page{}, []int64{4, 3, 2, 1}},
		{MemberFilter{}, Page{Before: 4, Limit: 2}, []int64{3, 2}},
		{MemberFilter{Search: "@+/"}, Page{}, []int64{2, 1}},
		{MemberFilter{Search: "+/", Role: RoleModerator}, Page{}, []int64{2}},
		{MemberFilter{Search: ids[3].String()}, Page{}, []int64{4}},
		{MemberFilter{Search: "OSS"}, Page{}, []int64{3}},
		{MemberFilter{Search: "%"}, Page{}, nil},
		{MemberFilter{Search: "' OR 1 --"}, Page{}, nil},
	} {
		members, err := s.View(t.Context()).Members(tt.filter, tt.page)
		var got []int64
		for _, m := range members {
			got = append(got, m.Seq)
		}
		if err != nil || !slices.Equal(got, tt.want) {
			t.Errorf("%+v %+v: %v, %v", tt.filter, tt.page, got, err)
		}
	}
}

func TestOnlyRoutineEntriesAreForgotten(t *testing.T) {
	s := open(t)
	update(t, s, func(tx Tx) error {
		add := func(action string, routine bool) error {
			return tx.AddEntry(Entry{Time: time.Now(), Action: action, Routine: routine})
		}
		return errors.Join(add("a", true), add("b", false), add("c", true),
			tx.Exec("UPDATE sqlite_sequence SET seq = ? WHERE name = 'audit'", routineWindow), add("d", true), add("e", true))
	})
	got, err := All(s.View(t.Context()), Column[string], "SELECT action FROM audit")
	if err != nil || strings.Join(got, "") != "bcde" {
		t.Errorf("left: %v, %v", got, err)
	}
}
