package room_test

import (
	"testing"
	"time"

	"roomsrv/internal/room"
	"roomsrv/internal/server/metrics"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (w *world) wantSeen(id ssb.ID, want time.Time) {
	w.t.Helper()
	settle()
	m, err := w.Community.Member(w.t.Context(), operator, id)
	if err != nil || !m.LastSeen.Equal(want.Truncate(24*time.Hour)) {
		w.t.Errorf("last seen %v, %v; want the day of %v", m.LastSeen, err, want)
	}
}

func TestWhatTheRoomRemembers(t *testing.T) {
	run(t, "the day on which a member was last connected", func(_ *testing.T, w *world) {
		alice, bob := w.add("alice", store.RoleMember), w.add("bob", store.RoleGuest)
		w.wantSeen(alice.ID, time.Time{})
		w.connect("alice", store.RoleMember).Close()
		w.connect("bob", store.RoleGuest)
		first := time.Now()
		w.wantSeen(alice.ID, first)
		w.add("bob", store.RoleMember)
		w.wantSeen(bob.ID, first)

		time.Sleep(25 * time.Hour)
		w.wantSeen(alice.ID, first)
		w.wantSeen(bob.ID, time.Now())
	})

	run(t, "the charts, across a restart and a gap", func(t *testing.T, w *world) {
		restartAfter := func(gap time.Duration) []store.Sample {
			w.Close()
			time.Sleep(gap)
			config := w.Config
			config.Metrics = metrics.New()
			w.Room = room.New(config)
			return w.History()
		}
		defer func() { w.Close() }()
		w.connect("alice", store.RoleMember)
		w.connect("bob", store.RoleMember)
		const now = room.HistoryLength - 1
		if day := restartAfter(time.Second); day[now].Online != 2 {
			t.Errorf("the interval under way is %+v", day[now])
		}
		if day := restartAfter(time.Hour); day[now-4].Online != 2 || day[now-3].Online != 0 || day[now].Online != 0 {
			t.Errorf("the last hour is %+v", day[now-4:])
		}
	})
}
