package e2e

import (
	"fmt"
	"syscall"
	"testing"

	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
)

func (a *app) waitToSeeCount(count int) {
	a.t.Helper()
	roomtest.Eventually(a.t, fmt.Sprintf("the app sees %d attendants", count), func() bool {
		return len(ask[[]string](a, "attendants", a.room.ID)) == count
	})
}

// connectGuests connects peers who do nothing until they are told to.
func (d *daemon) connectGuests(count int) []*muxrpc.Conn {
	d.t.Helper()
	address, err := multiserver.Parse(d.Address)
	must(d.t, err)
	guests := make([]*muxrpc.Conn, count)
	for i := range guests {
		key := roomtest.NewPerson(fmt.Sprint("guest ", i)).Key
		guests[i], err = address.Dial(d.t.Context(), secretstream.MainNetwork(), key, new(muxrpc.Config))
		must(d.t, err)
		d.t.Cleanup(func() { guests[i].Close() })
	}
	return guests
}

func TestAMemberWhoNeverSubscribesCanBeDialled(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	caller, quiet := d.newMember("member"), d.newApp()
	d.run("members", "add", quiet.ID)
	ask[any](quiet, "neverSubscribe")
	ask[string](quiet, "connect", d.Address)
	roomtest.Eventually(t, "the app knows that this is a room", func() bool {
		return ask[map[string]any](quiet, "room", d.Address)["type"] == "room"
	})

	caller.exchange(quiet, 1000)
	caller.waitToSeeCount(1)

	ask[bool](caller, "disconnect", quiet.tunnelAddress())
	ask[bool](quiet, "leave", d.ID)
	caller.refused("", "connect", quiet.tunnelAddress())
}

func TestAnAppThatFallsBehindGetsNoSecondState(t *testing.T) {
	t.Parallel()
	const guestCount, rounds = 200, 15 // more events than the sockets between room and app can hold
	d := startDaemon(t, "--mode", "open")
	slow, quick, guests := d.newMember("member"), d.newMember("member"), d.connectGuests(guestCount)
	allCall := func(method string, attendants int) {
		for _, guest := range guests {
			must(t, guest.Call(t.Context(), nil, method))
		}
		quick.waitToSeeCount(attendants)
	}
	heard := func() map[string]int { return ask[map[string]int](slow, "eventsHeard") }
	ask[any](slow, "countEvents", d.ID)
	roomtest.Eventually(t, "the app has the state", func() bool { return heard()["state"] == 1 })

	must(t, slow.process.Signal(syscall.SIGSTOP))
	for range rounds {
		allCall("tunnel.announce", 2+guestCount)
		allCall("tunnel.leave", 2)
	}
	last := d.newMember("member")
	must(t, slow.process.Signal(syscall.SIGCONT))

	slow.waitToSee(last, true)
	slow.waitToSeeCount(3)
	roomtest.Eventually(t, "the events add up to the one newcomer", func() bool {
		events := heard()
		return events["joined"]-events["left"] == 1
	})
	events := heard()
	if events["state"] != 1 {
		t.Errorf("the app heard %v", events)
	}
	if events["joined"] >= guestCount*rounds {
		t.Errorf("the app heard %v, and so never fell behind", events)
	}
}
