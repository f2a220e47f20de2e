package room_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/room"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func TestUsage(t *testing.T) {
	transfer := func(t *testing.T, from, to *app, size int) {
		sending, receiving := openTunnel(from, to)
		go send(t, sending, size)
		expectAll(t, receiving, size)
		synctest.Wait()
	}

	run(t, "is counted by key, outlasts the connection, and is forgotten after a day", func(t *testing.T, w *world) {
		alice, bob := w.attendant("alice"), w.attendant("bob")
		w.attendant("idle")
		for range 2 {
			guest := w.connect("guest", store.RoleGuest)
			transfer(t, guest, alice, 200*kib)
			guest.Close()
		}
		time.Sleep(2 * time.Hour)
		transfer(t, alice, bob, 100*kib)

		names := map[ssb.ID]string{alice.ID: "alice", bob.ID: "bob", w.add("guest", store.RoleGuest).ID: "guest"}
		expect := func(span time.Duration, want string) {
			t.Helper()
			got := ""
			for _, u := range w.TopUsage(span, 10) { // rounded down, since frames have headers
				got += fmt.Sprintf("%s %d/%d; ", names[u.ID], u.Sent/(100*kib), u.Received/(100*kib))
			}
			if got != want {
				t.Errorf("in %v: %q, want %q", span, got, want)
			}
		}
		expect(24*time.Hour, "alice 1/4; guest 4/0; bob 0/1; ")
		if recent := w.TopUsage(time.Hour, 10); len(recent) != 2 {
			t.Errorf("in the last hour: %v", recent)
		}
		time.Sleep(25 * time.Hour)
		expect(1000*time.Hour, "")
	})

	run(t, "counts a sender who leaves while the room holds the bytes", func(t *testing.T, w *world) {
		w.setMode(store.ModeOpen)
		alice, guest := w.attendant("alice"), w.connect("guest", store.RoleGuest)
		toAlice, atAlice := openTunnel(guest, alice)
		alice.link.limit(64 * kib)
		send(t, toAlice, mib)
		guest.Close()
		expectAll(t, atAlice, mib)
		top := w.TopUsage(time.Hour, 10)
		if !slices.ContainsFunc(top, func(u room.Usage) bool { return u.ID == guest.ID && u.Sent >= mib }) {
			t.Errorf("the usage is %v", top)
		}
	})

	run(t, "of earlier intervals is kept for the heaviest keys", func(t *testing.T, w *world) {
		alice := w.attendant("alice")
		for i := range 110 {
			guest := w.connect(fmt.Sprint(i), store.RoleGuest)
			transfer(t, guest, alice, 4*kib)
			guest.link.Close()
		}
		time.Sleep(time.Hour)
		if top := w.TopUsage(24*time.Hour, 1000); len(top) != 100 || top[0].ID != alice.ID {
			t.Errorf("%d keys, the first %v", len(top), top[0])
		}
	})
}
