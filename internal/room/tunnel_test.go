package room_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
	"roomsrv/ssb"
)

// flood sends until the stream ends, or size bytes are sent.
func flood(t *testing.T, s *muxrpc.Stream, size int) {
	for piece := make([]byte, 4096); size > 0 && s.Send(t.Context(), piece) == nil; {
		size -= len(piece)
	}
}

func TestTunnels(t *testing.T) {
	run(t, "bytes arrive whole and in order, both ways", func(t *testing.T, w *world) {
		alice, bob := w.attendant("alice"), w.attendant("bob")
		want := make([]byte, 1<<20)
		_, _ = rand.NewChaCha8([32]byte{}).Read(want)
		for _, fromDialler := range []bool{true, false} {
			from := alice.dial(bob.ID)
			to := (<-bob.calls).Stream
			if !fromDialler {
				from, to = to, from
			}
			go func() {
				defer from.Close()
				for piece := range slices.Chunk(want, 70_001) {
					_ = from.Send(t.Context(), piece)
				}
			}()
			if got := expectEnd(t, to, "EOF"); !bytes.Equal(got, want) {
				t.Errorf("got %d bytes, or others", len(got))
			}
		}
		w.expectMetric("relayed_bytes_total", 2<<20)
		w.expectMetric("tunnels", 0)
	})

	run(t, "the room says who calls", func(t *testing.T, w *world) {
		mallory, bob, id := w.connect("mallory", store.RoleGuest), w.attendant("bob"), w.Community.ID()
		_, err := mallory.Duplex(t.Context(), "room.connect", map[string]any{"portal": id, "target": bob.ID, "origin": ssb.ID{9}})
		must(t, err)
		if got := (<-bob.calls).args; got.Origin != mallory.ID || got.Portal != id || got.Target != bob.ID {
			t.Errorf("bob was told %+v", got)
		}
	})

	run(t, "a wrong call ends alone", func(t *testing.T, w *world) {
		alice, bob := w.attendant("alice"), w.attendant("bob")
		guest, hiding := w.connect("guest", store.RoleGuest), w.connect("hiding", store.RoleMember)
		must(t, hiding.call("tunnel.leave"))
		for _, tt := range []struct {
			args []any
			want string
		}{
			{nil, "takes 1 arguments"},
			{[]any{map[string]any{}}, "needs a target"},
			{[]any{map[string]any{"target": "bob"}}, "is not an SSB ID"},
			{[]any{map[string]any{"target": alice.ID}}, "to yourself"},
			{[]any{map[string]any{"target": bob.ID, "portal": bob.ID}}, "not this room"},
			{[]any{map[string]any{"target": ssb.ID{9}}}, "could not connect to the target"},
			{[]any{map[string]any{"target": guest.ID}}, "could not connect to the target"},
			{[]any{map[string]any{"target": hiding.ID}}, "could not connect to the target"},
		} {
			s, err := alice.Duplex(t.Context(), "tunnel.connect", tt.args...)
			must(t, err)
			_ = s.Send(t.Context(), []byte("sent before the refusal arrives"))
			expectEnd(t, s, tt.want)
		}
		must(t, alice.call("room.metadata"))
	})

	run(t, "when one end drops, only the tunnel ends", func(t *testing.T, w *world) {
		alice, bob := w.attendant("alice"), w.attendant("bob")
		s := alice.dial(bob.ID)
		go flood(t, s, 4<<20)
		synctest.Wait()
		bob.link.Close()
		(<-bob.calls).Close()
		expectEnd(t, s, "the other peer is no longer connected")
		must(t, alice.call("room.metadata"))
	})

	run(t, "a frozen receiver costs little, and bystanders nothing", func(t *testing.T, w *world) {
		alice, bob, carol, dave := w.attendant("alice"), w.attendant("bob"), w.attendant("carol"), w.attendant("dave")
		s := alice.dial(bob.ID)
		<-bob.calls
		bob.link.freeze()
		start := time.Now()
		go flood(t, s, 500<<20)
		synctest.Wait()
		if queued := roomtest.Metric(w.Metrics, "queued_bytes"); queued > 300<<10 {
			t.Errorf("%v bytes are queued", queued)
		}
		aside := carol.dial(dave.ID)
		must(t, aside.Send(t.Context(), []byte("hello")))
		aside.Close()
		if got := expectEnd(t, (<-dave.calls).Stream, "EOF"); string(got) != "hello" || time.Since(start) > 0 {
			t.Errorf("a bystander got %q after %v", got, time.Since(start))
		}
		expectEnd(t, s, "the receiver is not reading")
		must(t, alice.call("room.metadata"))
		w.expectMetric(`tunnels_ended_total{reason="stalled"}`, 1)
	})

	run(t, "a stranger who floods a slow member does not get them disconnected", func(t *testing.T, w *world) {
		mallory, bob, alice := w.connect("mallory", store.RoleGuest), w.attendant("bob"), w.attendant("alice")
		s := mallory.dial(bob.ID)
		flooded := <-bob.calls
		go flood(t, s, 500<<20)
		start := time.Now()
		go func() {
			for time.Since(start) < 10*time.Minute {
				_, _ = flooded.Recv(t.Context())
				time.Sleep(time.Second) // 4 KiB a second
			}
			flooded.Close()
		}()
		time.Sleep(5 * time.Minute)
		alice.dial(bob.ID)
		if got := (<-bob.calls).args.Origin; got != alice.ID {
			t.Errorf("called by %s", got)
		}
		expectEnd(t, s, "EOF")
		if bob.isGone() {
			t.Error("the member was disconnected")
		}
	})

	run(t, "strangers get half of a member's tunnels, even in an open room", func(t *testing.T, w *world) {
		w.setMode(store.ModeOpen)
		mallory, alice, bob := w.connect("mallory", store.RoleGuest), w.attendant("alice"), w.attendant("bob")
		first := mallory.dial(bob.ID)
		mallory.dial(bob.ID)
		expectEnd(t, mallory.dial(bob.ID), "too many open tunnels")
		alice.dial(bob.ID)
		alice.dial(bob.ID)
		expectEnd(t, alice.dial(bob.ID), "too many open tunnels")
		first.Close()
		w.expectMetric("tunnels", 3)
		w.expectMetric(`refusals_total{reason="tunnels"}`, 2)
	}, "--limits-tunnels=4")

	run(t, "dialling and hanging up cannot bury a slow member", func(t *testing.T, w *world) {
		mallory := w.connectFrom(w.add("mallory", store.RoleGuest), "192.0.2.1:1")
		alice, bob := w.attendant("alice"), w.attendant("bob")
		bob.link.freeze()
		for range 300 {
			s := mallory.dial(bob.ID)
			flood(t, s, 12<<10)
			s.CloseWithError(errors.New(strings.Repeat("<", 500)))
			synctest.Wait()
		}
		if queued := roomtest.Metric(w.Metrics, "queued_bytes"); queued > 300<<10 {
			t.Errorf("%v bytes are queued", queued)
		}
		alice.dial(bob.ID)
		w.expectMetric("tunnels", 1)

		bob.link.thaw()
		synctest.Wait()
		mallory.dial(bob.ID)
		w.expectMetric("tunnels", 2)
	}, "--limits-calls-per-minute=1000000") // what she sends after a refusal is charged as calls

	run(t, "the newest device that attends is called", func(t *testing.T, w *world) {
		alice, old, newer := w.attendant("alice"), w.attendant("bob"), w.attendant("bob")
		w.connect("bob", store.RoleMember)
		alice.dial(old.ID)
		synctest.Wait()
		if len(newer.calls) != 1 {
			t.Error("it was not")
		}
	})

	run(t, "a member who never subscribes can be dialled, but is not listed", func(t *testing.T, w *world) {
		alice, bob := w.connect("alice", store.RoleMember), w.connect("bob", store.RoleMember)
		alice.dial(bob.ID)
		if got := (<-bob.calls).args.Origin; got != alice.ID {
			t.Errorf("called by %s", got)
		}
		alice.watch("room.attendants").expect(t, alice)
	})
}

func TestAChangeEndsAtOnceWhatItForbids(t *testing.T) {
	for name, tt := range map[string]struct {
		change      func(*world, *app)
		role        store.Role
		gone        bool
		tunnelsLeft float64
	}{
		"a ban": {
			change: func(w *world, a *app) { must(w.t, w.Community.Ban(w.t.Context(), operator, a.ID, "", false)) },
			role:   store.RoleMember, gone: true,
		},
		"a removal": {
			change: func(w *world, a *app) {
				w.setMode(store.ModeCommunity)
				must(w.t, w.Community.RemoveMember(w.t.Context(), operator, a.ID, false))
			},
			role: store.RoleMember,
		},
		"community mode":  {change: func(w *world, _ *app) { w.setMode(store.ModeCommunity) }, tunnelsLeft: 1},
		"restricted mode": {change: func(w *world, _ *app) { w.setMode(store.ModeRestricted) }, gone: true},
	} {
		run(t, name, func(t *testing.T, w *world) {
			w.setMode(store.ModeOpen)
			alice, eve := w.attendant("alice"), w.connect("eve", tt.role)
			view, evesView := alice.watch("room.attendants"), eve.watch("room.attendants")
			toEve := alice.dial(eve.ID)
			eve.dial(alice.ID)
			<-alice.calls
			w.expectMetric("tunnels", 2)

			start := time.Now()
			tt.change(w, eve)
			expectEnd(t, toEve, "no longer")
			w.expectMetric("tunnels", tt.tunnelsLeft)
			if eve.isGone() != tt.gone || evesView.end() == nil || time.Since(start) > 0 {
				t.Errorf("after %v: gone is %v, her subscription ended with %v", time.Since(start), eve.isGone(), evesView.end())
			}
			view.expect(t, alice)
		})
	}
}
