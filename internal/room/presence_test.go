package room_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
)

func TestPresence(t *testing.T) {
	run(t, "leaving and then disconnecting is one event", func(t *testing.T, w *world) {
		alice := w.connect("alice", store.RoleMember)
		view := alice.watch("room.attendants")
		bob := w.attendant("bob")
		must(t, bob.call("tunnel.announce"))
		view.expect(t, alice, bob)
		must(t, bob.call("tunnel.leave"))
		bob.Close()
		view.expect(t, alice)
		if !slices.Equal(view.events, []string{"joined", "left"}) {
			t.Errorf("events: %v", view.events)
		}
	})

	run(t, "a key has left when its last device has", func(t *testing.T, w *world) {
		alice := w.connect("alice", store.RoleMember)
		view := alice.watch("room.attendants")
		phone, laptop := w.attendant("bob"), w.attendant("bob")
		laptop.Close()
		view.expect(t, alice, phone)
		phone.link.Close()
		view.expect(t, alice)
	})

	run(t, "a silent peer is dropped, and a quiet one never", func(t *testing.T, w *world) {
		alice := w.connect("alice", store.RoleMember)
		view := alice.watch("room.attendants")
		bob := w.attendant("bob")
		time.Sleep(24 * time.Hour)
		view.expect(t, alice, bob)
		bob.link.freeze()
		time.Sleep(2*time.Minute + 3*time.Second) // the limit, and a goodbye that is not taken
		view.expect(t, alice)
		if history := w.History(); len(history) != 96 || history[0].Online != 2 {
			t.Errorf("the history has %d samples, the first %+v", len(history), history[0])
		}
	})

	for queue, mostQueued := range map[string]int{"4KiB": 4200, "1MiB": 16*kib + 100} {
		run(t, "a subscriber that stops reading suffers alone, with a queue of "+queue, func(t *testing.T, w *world) {
			alice, frozen := w.connect("alice", store.RoleMember), w.connect("frozen", store.RoleMember)
			bob := w.attendant("bob")
			view, late := alice.watch("room.attendants"), frozen.watch("room.attendants")
			frozen.link.freeze()
			for range 200 {
				for _, method := range []string{"tunnel.leave", "tunnel.announce"} {
					must(t, bob.call(method))
					time.Sleep(30 * time.Millisecond)
				}
			}
			must(t, bob.call("tunnel.leave"))
			view.expect(t, alice, frozen)
			if len(view.events) != 402 || view.lists != 1 {
				t.Errorf("the other got %d events and %d lists", len(view.events), view.lists)
			}
			w.expectQueuedUnder(mostQueued)
			frozen.link.thaw()
			late.expect(t, alice, frozen)
		}, "--limits-queue="+queue)
	}

	run(t, "many arrivals make few Rooms 1 lists", func(t *testing.T, w *world) {
		w.setMode(store.ModeOpen)
		all := []*app{w.connect("old", store.RoleGuest)}
		view := all[0].watch("tunnel.endpoints")
		for i := range 40 {
			all = append(all, w.connect(fmt.Sprint(i), store.RoleGuest))
			must(t, all[i+1].call("tunnel.announce"))
			time.Sleep(10 * time.Millisecond)
		}
		view.expect(t, all...)
		if view.lists > 4 {
			t.Errorf("%d lists", view.lists)
		}
	})

	run(t, "a guest who claims an invite attends at once", func(t *testing.T, w *world) {
		alice, guest := w.connect("alice", store.RoleMember), w.connect("guest", store.RoleGuest)
		view := alice.watch("room.attendants")
		if refused := guest.watch("room.attendants"); refused.end() == nil || refused.ids != nil {
			t.Errorf("a guest saw %v", refused.ids)
		}
		view.expect(t, alice)
		_, code, err := w.Community.CreateInvite(t.Context(), operator, community.InviteRequest{Uses: 1})
		must(t, err)
		must(t, w.Community.ClaimInvite(t.Context(), code, guest.ID))
		view.expect(t, alice, guest)
	})
}

func TestEachSubscriberHasItsOwnPace(t *testing.T) {
	run(t, "changes of one key cancel out", func(t *testing.T, w *world) {
		alice, bob := w.attendant("alice"), w.attendant("bob")
		events, lists := alice.watch("room.attendants"), alice.watch("tunnel.endpoints")
		for range 100 {
			must(t, bob.call("tunnel.leave"))
			must(t, bob.call("tunnel.announce"))
		}
		events.expect(t, alice, bob)
		if len(events.events) != 0 || lists.lists != 1 {
			t.Errorf("%d events, and %d lists", len(events.events), lists.lists)
		}
	})

	run(t, "one that keeps falling behind does not cost Rooms 1 its lists", func(t *testing.T, w *world) {
		alice, slow, bob := w.attendant("alice"), w.attendant("slow"), w.attendant("bob")
		lists, late := alice.watch("tunnel.endpoints"), slow.watch("room.attendants")
		for range 30 {
			for _, method := range []string{"tunnel.leave", "tunnel.announce"} {
				slow.link.freeze()
				must(t, bob.call(method))
				time.Sleep(300 * time.Millisecond)
				slow.link.thaw()
			}
		}
		late.expect(t, alice, slow, bob)
		if lists.lists != 1+60 {
			t.Errorf("%d lists", lists.lists)
		}
	}, "--limits-queue=1")

	run(t, "one that is behind by more than the log is told so, or gets a new list", func(t *testing.T, w *world) {
		alice := w.attendant("alice")
		events, lists := alice.watch("room.attendants"), alice.watch("tunnel.endpoints")
		alice.link.freeze()
		all := []*app{alice}
		for i := range 3 { // enough to fill her queue
			all = append(all, w.attendant(fmt.Sprint(i)))
			settle()
		}
		w.OverflowLog()
		settle()
		alice.link.thaw()
		lists.expect(t, all...)
		if err := events.end(); err == nil || !strings.Contains(err.Error(), "too far behind") {
			t.Errorf("the subscription ended with %v", err)
		}
		w.expectMetric(`refusals_total{reason="fell_behind"}`, 1)
	}, "--limits-queue=1")

	run(t, "an address cannot multiply its changes by its subscriptions", func(t *testing.T, w *world) {
		w.setMode(store.ModeOpen)
		alice := w.attendant("alice")
		view, all := alice.watch("room.attendants"), []*app{alice}
		var received atomic.Int64
		for i := range 40 {
			a := w.connectFrom(w.add(fmt.Sprint(i), store.RoleGuest), "192.0.2.1:1")
			all = append(all, a)
			for range 8 {
				s, err := a.Source(t.Context(), "room.attendants")
				must(t, err)
				s.OnMessage(func(m muxrpc.Message) error { received.Add(int64(len(m.Bytes()))); return nil })
			}
		}
		for range 4 { // each round would send them 2 MB
			for _, method := range []string{"tunnel.leave", "tunnel.announce"} {
				for _, a := range all[1:] {
					must(t, a.call(method))
				}
				time.Sleep(100 * time.Millisecond)
			}
		}
		if got := received.Load(); got > 5<<20 {
			t.Errorf("they were sent %d bytes", got)
		}
		view.expect(t, all...)
	}, "--limits-calls-per-minute=1000000") // so that only the budget for presence applies
}

func TestRooms1NeverGetsAnError(t *testing.T) {
	run(t, "lists come and go with membership", func(t *testing.T, w *world) {
		alice, eve := w.attendant("alice"), w.connect("eve", store.RoleGuest)
		view := eve.watch("tunnel.endpoints")
		view.expect(t)
		w.add("eve", store.RoleMember)
		view.expect(t, alice, eve)
		must(t, w.Community.RemoveMember(t.Context(), operator, eve.ID, false))
		view.expect(t)
		w.attendant("bob")
		view.expect(t)
		if view.lists != 3 || view.end() != nil {
			t.Errorf("%d lists, and ended with %v", view.lists, view.end())
		}
		must(t, w.Community.Ban(t.Context(), operator, eve.ID, "", false))
		synctest.Wait()
		if !errors.Is(view.end(), io.EOF) {
			t.Errorf("at a ban, it ended with %v", view.end())
		}
	})

	run(t, "past the limits", func(t *testing.T, w *world) {
		alice := w.connectFrom(w.add("alice", store.RoleMember), "192.0.2.1:1")
		for range 8 {
			alice.watch("tunnel.endpoints").expect(t, alice)
		}
		if ninth := alice.watch("tunnel.endpoints"); !errors.Is(ninth.end(), io.EOF) || ninth.lists != 1 {
			t.Errorf("the ninth got %d lists, and ended with %v", ninth.lists, ninth.end())
		}
		w.expectMetric(`refusals_total{reason="subscriptions"}`, 1)
	}, "--limits-calls-per-minute=1")
}

// model is what the room should make of all that has happened.
type model struct {
	mode           store.Mode
	member, banned map[string]bool
	devices        []*device
}

type device struct {
	*app
	name      string
	attending bool
	views     []*watcher
}

func (m *model) mayConnect(name string) bool {
	return !m.banned[name] && (m.member[name] || m.mode != store.ModeRestricted)
}

func (m *model) mayAttend(name string) bool { return m.member[name] || m.mode == store.ModeOpen }

func TestEveryViewEqualsTheTruth(t *testing.T) {
	for seed := range uint64(4) {
		run(t, fmt.Sprint("seed ", seed), func(t *testing.T, w *world) {
			rng := rand.New(rand.NewPCG(seed, 0))
			m := &model{mode: store.ModeCommunity, member: map[string]bool{}, banned: map[string]bool{}}
			checked := 0
			for range 250 {
				m.step(t, w, rng)
				m.enforce(t)
				if rng.IntN(3) == 0 { // or else more piles up before the next flush
					checked += m.compare(t)
				}
			}
			if checked < 20 {
				t.Errorf("only %d views were compared", checked)
			}
		})
	}
}

func (m *model) step(t *testing.T, w *world, rng *rand.Rand) {
	name := fmt.Sprint(rng.IntN(6))
	p, ctx := roomtest.NewPerson(name), t.Context()
	var d *device
	if len(m.devices) > 0 {
		d = m.devices[rng.IntN(len(m.devices))]
	}
	switch n := rng.IntN(24); {
	case n < 6 || d == nil && n < 16:
		a, err := w.tryConnect(p, loopback)
		if (err == nil) != m.mayConnect(name) {
			t.Fatalf("%s connects: %v", name, err)
		} else if err == nil {
			m.devices = append(m.devices, &device{app: a, name: name})
		}
	case n < 11 && len(d.views) < 8:
		d.attending, d.views = true, append(d.views, d.watch([]string{"room.attendants", "tunnel.endpoints"}[n%2]))
	case n == 11:
		d.attending = true
		_ = d.call("tunnel.announce")
	case n < 14:
		d.attending = false
		_ = d.call("tunnel.leave")
	case n < 16:
		d.link.Close()
		m.devices = slices.DeleteFunc(m.devices, func(other *device) bool { return other == d })
	case n < 20 && m.banned[name]:
		must(t, w.Community.Unban(ctx, operator, p.ID))
		m.banned[name] = false
	case n < 20:
		w.add(name, store.RoleMember)
		m.member[name] = true
	case n == 20:
		_ = w.Community.RemoveMember(ctx, operator, p.ID, false)
		m.member[name] = false
	case n == 21:
		must(t, w.Community.Ban(ctx, operator, p.ID, "", false))
		m.member[name], m.banned[name] = false, true
	default:
		m.mode = community.Modes[rng.IntN(3)]
		w.setMode(m.mode)
	}
}

// enforce checks that what is no longer allowed has ended, with no time passing.
func (m *model) enforce(t *testing.T) {
	m.devices = slices.DeleteFunc(m.devices, func(d *device) bool {
		if d.isGone() == m.mayConnect(d.name) {
			t.Fatalf("%s is gone: %v", d.name, d.isGone())
		}
		d.views = slices.DeleteFunc(d.views, func(v *watcher) bool {
			if (v.end() == nil) != (m.mayConnect(d.name) && (v.rooms1 || m.mayAttend(d.name))) {
				t.Fatalf("the subscription of %s has ended with %v", d.name, v.end())
			}
			return v.end() != nil
		})
		return d.isGone()
	})
}

func (m *model) compare(t *testing.T) (views int) {
	var truth []*app
	for _, d := range m.devices {
		if d.attending && m.mayAttend(d.name) {
			truth = append(truth, d.app)
		}
	}
	for _, d := range m.devices {
		for _, v := range d.views {
			if m.mayAttend(d.name) {
				v.expect(t, truth...)
			} else {
				v.expect(t)
			}
			views++
		}
	}
	return views
}
