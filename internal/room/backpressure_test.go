package room_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/httpauth"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/muxrpc"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// address returns the nth of some IPv4 addresses.
func address(n int) string { return fmt.Sprintf("198.51.100.%d:1", n) }

// openTunnel returns both ends of a new tunnel.
func openTunnel(dialler, target *app) (dialled, answered *muxrpc.Stream) {
	return dialler.dial(target.ID), (<-target.calls).Stream
}

// count takes all that arrives on a stream, and counts its bytes.
func count(s *muxrpc.Stream) *atomic.Int64 {
	var n atomic.Int64
	s.OnMessage(func(m muxrpc.Message) error {
		n.Add(int64(len(m.Bytes())))
		return nil
	})
	return &n
}

// send sends size bytes, and ends the stream.
func send(t *testing.T, s *muxrpc.Stream, size int) {
	flood(t, s, size)
	s.Close()
}

func expectAll(t *testing.T, s *muxrpc.Stream, size int) {
	t.Helper()
	if got := len(expectEnd(t, s, "EOF")); got != size {
		t.Errorf("%d of %d bytes arrived", got, size)
	}
}

func expectTime(t *testing.T, what string, start time.Time, least, most time.Duration) {
	t.Helper()
	if took := time.Since(start); took < least || took > most {
		t.Errorf("%s took %v, want from %v to %v", what, took, least, most)
	}
}

func (w *world) expectQueuedUnder(most int) {
	w.t.Helper()
	synctest.Wait()
	if queued := int(roomtest.Metric(w.Metrics, "queued_bytes")); queued > most {
		w.t.Errorf("%d bytes are queued, want at most %d", queued, most)
	}
}

func (a *app) signIn() error {
	start := func(httpauth.Grant) error { return nil }
	return a.w.Auth.Request(a.w.t.Context(), a.w.Conns(a.ID), a.ID, httpauth.NewNonce(), start)
}

func TestAMemberNeverWaitsForAGuest(t *testing.T) {
	for name, slowDown := range map[string]func(*link){
		"who reads nothing": (*link).freeze,
		"who trickles":      func(l *link) { l.limit(8 * kib) },
	} {
		run(t, name, func(t *testing.T, w *world) {
			alice, friend, guest := w.attendant("alice"), w.attendant("friend"), w.connect("guest", store.RoleGuest)
			_, toGuest := openTunnel(guest, alice)
			slowDown(guest.link)

			start := time.Now()
			send(t, toGuest, 2*mib)
			must(t, alice.call("room.metadata"))
			toFriend, atFriend := openTunnel(alice, friend)
			send(t, toFriend, 8*kib)
			expectAll(t, atFriend, 8*kib)
			must(t, alice.signIn())
			must(t, alice.call("httpAuth.invalidateAllSolutions"))
			expectTime(t, "calls, a tunnel, sign-in and sign-out", start, 0, 0)
			alice.Close()
			settle()
			w.expectMetric("attendants", 1)
		})
	}

	run(t, "a blob reaches a slow guest whole, after its sender has gone", func(t *testing.T, w *world) {
		alice, guest := w.attendant("alice"), w.connectFrom(w.add("guest", store.RoleGuest), address(1))
		atGuest, toGuest := openTunnel(guest, alice)
		guest.link.limit(64 * kib)
		send(t, toGuest, 5*mib)
		alice.Close()
		expectAll(t, atGuest, 5*mib)
	})

	run(t, "past the cap that tunnel ends, and what trails it costs the member nothing", func(t *testing.T, w *world) {
		alice := w.connectFrom(w.add("alice", store.RoleMember), address(1))
		guest := w.connect("guest", store.RoleGuest)
		atGuest, toGuest := openTunnel(guest, alice)
		guest.link.freeze()
		alice.link.freeze() // so that she does not learn of the end
		must(t, atGuest.Send(t.Context(), make([]byte, kib)))
		start := time.Now()
		flood(t, toGuest, 4*mib)
		w.expectQueuedUnder(64 * kib)
		alice.link.thaw()
		expectEnd(t, toGuest, "too much is waiting")
		must(t, alice.call("whoami"))
		expectTime(t, "her call", start, 0, 0)
		time.Sleep(time.Minute) // the tunnel must not end a second time, as stalled
		guest.link.thaw()
		expectEnd(t, atGuest, "too much is waiting")
		w.expectMetric(`tunnels_ended_total{reason="hold_full"}`, 1)
		w.expectMetric(`refusals_total{reason="stalled"}`, 0)
	}, "--limits-tunnel-hold=512KiB")

	run(t, "what a guest does not take is dropped, and never passed off as complete", func(t *testing.T, w *world) {
		alice, guest := w.attendant("alice"), w.connect("guest", store.RoleGuest)
		atGuest, toGuest := openTunnel(guest, alice)
		guest.link.freeze()
		send(t, toGuest, mib)
		time.Sleep(30 * time.Second)
		w.expectQueuedUnder(64 * kib)
		guest.link.thaw()
		expectEnd(t, atGuest, "the receiver is not reading")
		w.expectMetric(`refusals_total{reason="stalled"}`, 1)
	})

	run(t, "guests who fill the pool do not keep another out", func(t *testing.T, w *world) {
		alice := w.attendant("alice")
		for i := range 8 {
			hoarder := w.connectFrom(w.add(fmt.Sprint(i), store.RoleGuest), address(i))
			_, toHoarder := openTunnel(hoarder, alice)
			hoarder.link.freeze()
			flood(t, toHoarder, 640*kib)
		}
		w.expectQueuedUnder(3*mib + 8*18*kib) // three eighths, and a chunk each
		guest := w.connectFrom(w.add("guest", store.RoleGuest), address(9))
		atGuest, toGuest := openTunnel(guest, alice)
		guest.link.limit(64 * kib)
		send(t, toGuest, 256*kib)
		expectAll(t, atGuest, 256*kib)
	}, "--limits-queue-total=8MiB")
}

func TestBetweenEquals(t *testing.T) {
	for name, connect := range map[string]func(*world) *app{
		"members":         func(w *world) *app { return w.attendant("bob") },
		"in an open room": func(w *world) *app { w.setMode(store.ModeOpen); return w.connect("bob", store.RoleGuest) },
	} {
		run(t, name+", a blob delays its sender for a moment", func(t *testing.T, w *world) {
			alice, bob := w.attendant("alice"), connect(w)
			atBob, toBob := openTunnel(bob, alice)
			bob.link.limit(8 * kib)
			start := time.Now()
			send(t, toBob, mib)
			must(t, alice.call("whoami"))
			expectTime(t, "her call", start, 0, 50*time.Millisecond)
			expectAll(t, atBob, mib)
		})

		run(t, name+", a trickle does not renew the budget", func(t *testing.T, w *world) {
			alice, bob := w.attendant("alice"), connect(w)
			_, toBob := openTunnel(bob, alice)
			bob.link.limit(8 * kib)
			start := time.Now()
			go flood(t, toBob, 100*mib)
			expectEnd(t, toBob, "the receiver is not reading")
			must(t, alice.call("whoami"))
			expectTime(t, "her call", start, 15*time.Second, 21*time.Second)
		}, "--limits-tunnel-hold=512KiB")

		run(t, name+", good progress is never cut, nor is a hiccup", func(t *testing.T, w *world) {
			alice, bob := w.attendant("alice"), connect(w)
			atBob, toBob := openTunnel(bob, alice)
			bob.link.limit(34 * kib)
			go send(t, toBob, 3*mib)
			time.AfterFunc(time.Second, bob.link.freeze)
			time.AfterFunc(11*time.Second, bob.link.thaw)
			expectAll(t, atBob, 3*mib)
		}, "--limits-tunnel-hold=512KiB")
	}

	run(t, "good progress is not cut while other tunnels take the space to hold", func(t *testing.T, w *world) {
		bob := w.connectFrom(w.add("bob", store.RoleMember), address(1))
		bob.link.limit(3 * 36 * kib)
		var receiving sync.WaitGroup
		for i := range 3 {
			toBob, atBob := openTunnel(w.attendant(fmt.Sprint(i)), bob)
			go send(t, toBob, 3*mib)
			receiving.Go(func() { expectAll(t, atBob, 3*mib) })
			time.Sleep(time.Second)
		}
		receiving.Wait()
	}, "--limits-tunnel-hold=2MiB", "--limits-queue-total=32MiB")
}

func TestCallsGoFirstAndGuestsShareOneTurn(t *testing.T) {
	run(t, "16 guests flood a member", func(t *testing.T, w *world) {
		const speed = 128 * kib
		alice, friend := w.attendant("alice"), w.attendant("friend")
		alice.link.limit(speed)
		var fromGuests []*atomic.Int64
		for i := range 16 {
			toAlice, atAlice := openTunnel(w.connect(fmt.Sprint(i), store.RoleGuest), alice)
			fromGuests = append(fromGuests, count(atAlice))
			go flood(t, toAlice, 400*kib)
		}
		toAlice, atAlice := openTunnel(friend, alice)
		fromFriend := count(atAlice)
		go flood(t, toAlice, 2*mib)

		time.Sleep(10 * time.Second)
		if share := float64(fromFriend.Load()) / (10 * speed); share < 0.45 || share > 0.55 {
			t.Errorf("the friend got %.2f of the link", share)
		}
		for i, n := range fromGuests {
			if n.Load() == 0 {
				t.Errorf("guest %d got no turn", i)
			}
		}
		const oneChunk = 18 * kib * time.Second / speed
		start := time.Now()
		must(t, alice.call("whoami"))
		expectTime(t, "an answer", start, 0, oneChunk)
		start = time.Now()
		must(t, alice.signIn())
		expectTime(t, "a sign-in", start, 0, oneChunk)
	})
}

func TestCallsAreChargedByTheByte(t *testing.T) {
	junk := string(make([]rune, 2500)) // 15,000 bytes of JSON
	for name, tt := range map[string]struct {
		call       func(*app)
		mostPerSec int
	}{
		"large and unknown": {func(a *app) { _ = a.call("no.such", junk) }, 2},
		"small and unknown": {func(a *app) { _ = a.call("no.such") }, 110},
		"too large":         {func(a *app) { _ = a.call("whoami", junk, junk) }, 1},
		"writing the store": {func(a *app) { _ = a.call("httpAuth.invalidateAllSolutions") }, 4},
		"changing presence": {func(a *app) { _ = a.call("tunnel.leave") }, 22},
		"items of a stream": {func(a *app) {
			s, _ := a.Duplex(a.w.t.Context(), "gossip.ping")
			_ = s.Send(a.w.t.Context(), []string{junk})
			_, _ = s.Recv(a.w.t.Context())
			s.Close()
		}, 2},
	} {
		run(t, name, func(t *testing.T, w *world) {
			mallory := w.connectFrom(w.add("mallory", store.RoleGuest), address(1))
			_ = mallory.call("no.such", string(make([]rune, 42_000))) // nearly all that is allowed at once
			calls := 0
			for start := time.Now(); time.Since(start) < 10*time.Second && calls <= 11*tt.mostPerSec; calls++ {
				tt.call(mallory)
			}
			if calls > 11*tt.mostPerSec || roomtest.Metric(w.Metrics, `refusals_total{reason="call_bytes"}`) == 0 {
				t.Errorf("%d calls in 10 seconds, or no wait was counted", calls)
			}

			start := time.Now()
			must(t, w.connectFrom(w.add("guest", store.RoleGuest), address(2)).call("whoami"))
			must(t, w.connectFrom(w.add("alice", store.RoleMember), address(1)).call("whoami"))
			expectTime(t, "a call from another address, and a member's from the same", start, 0, 0)
		})
	}

	run(t, "so is what a guest sends on a tunnel that has ended", func(t *testing.T, w *world) {
		mallory := w.connectFrom(w.add("mallory", store.RoleGuest), address(1))
		toAlice, atAlice := openTunnel(mallory, w.attendant("alice"))
		mallory.link.freeze() // so that she does not learn of the end
		must(t, atAlice.Send(t.Context(), make([]byte, 8*kib)))
		atAlice.Close()
		synctest.Wait()
		start := time.Now()
		flood(t, toAlice, 512*kib)
		mallory.link.thaw()
		must(t, mallory.call("whoami"))
		expectTime(t, "her next call", start, 10*time.Second, 12*time.Second)
	})

	run(t, "an unknown call is counted", func(_ *testing.T, w *world) {
		_ = w.connect("guest", store.RoleGuest).call("no.such")
		w.expectMetric(`refusals_total{reason="unknown_method"}`, 1)
	})
}

func TestUnreadAnswersHaveAShare(t *testing.T) {
	const guestsPool, conns = 4 * mib / 8, 12
	for name, tt := range map[string]struct {
		from  func(int) string
		share int
	}{
		"one address":    {func(int) string { return address(1) }, guestsPool / 4},
		"one IPv6 /48":   {func(i int) string { return fmt.Sprintf("[2001:db8:1:%x::1]:1", i) }, guestsPool / 2},
		"many addresses": {address, guestsPool},
	} {
		run(t, name, func(t *testing.T, w *world) {
			for i := range conns {
				guest := w.connectFrom(w.add(fmt.Sprint(i), store.RoleGuest), tt.from(i))
				guest.link.freeze()
				for range 200 { // 90 KB of answers
					go func() { _ = guest.call("manifest") }()
				}
				synctest.Wait()
			}
			w.expectQueuedUnder(tt.share + conns*2*kib)
			must(t, w.connectFrom(w.add("alice", store.RoleMember), tt.from(1)).call("whoami"))
		}, "--limits-queue-total=4MiB")
	}
}

func TestGuestsPayForWhatTheySendToMembers(t *testing.T) {
	run(t, "so they cannot fill the members' pool", func(t *testing.T, w *world) {
		const guestsPool, members = 2 * mib / 8, 4
		for i := range members {
			member := w.attendant(fmt.Sprint(i))
			toMember, _ := openTunnel(w.connect("guest", store.RoleGuest), member)
			member.link.freeze()
			go flood(t, toMember, 256*kib)
		}
		w.expectQueuedUnder(guestsPool + members*18*kib)
	}, "--limits-queue-total=2MiB")
}

func TestBandwidthLimits(t *testing.T) {
	transfer := func(t *testing.T, from, to *muxrpc.Stream, size int) {
		go send(t, from, size)
		expectAll(t, to, size)
	}

	run(t, "for guests, either way", func(t *testing.T, w *world) {
		alice, bob, guest := w.attendant("alice"), w.attendant("bob"), w.connect("guest", store.RoleGuest)
		start := time.Now()
		atGuest, atAlice := openTunnel(guest, alice)
		transfer(t, atGuest, atAlice, mib)
		expectTime(t, "1 MiB from a guest", start, 7*time.Second, 9*time.Second)

		start = time.Now()
		atGuest, atAlice = openTunnel(guest, alice)
		send(t, atAlice, mib)
		toBob, atBob := openTunnel(alice, bob)
		transfer(t, toBob, atBob, mib)
		must(t, guest.call("whoami"))
		expectTime(t, "a tunnel between members, and the guest's call", start, 0, 50*time.Millisecond)
		expectAll(t, atGuest, mib)
		expectTime(t, "1 MiB to a guest", start, 7*time.Second, 9*time.Second)
	}, "--limits-guest-bandwidth=128KiB")

	run(t, "a guest who leaves gives back their turn", func(t *testing.T, w *world) {
		alice := w.attendant("alice")
		for i := range 20 {
			guest := w.connect(fmt.Sprint(i), store.RoleGuest)
			_, toGuest := openTunnel(guest, alice)
			must(t, toGuest.Send(t.Context(), make([]byte, 16*kib)))
			synctest.Wait()
			guest.Close()
		}
		start := time.Now()
		atGuest, atAlice := openTunnel(w.connect("guest", store.RoleGuest), alice)
		transfer(t, atAlice, atGuest, 8*kib)
		expectTime(t, "8 KiB", start, 0, 2*time.Second)
	}, "--limits-guest-bandwidth=8KiB")

	run(t, "for members, who are not cut although it is below a good rate", func(t *testing.T, w *world) {
		toBob, atBob := openTunnel(w.attendant("alice"), w.attendant("bob"))
		start := time.Now()
		transfer(t, toBob, atBob, mib)
		expectTime(t, "1 MiB", start, 115*time.Second, 130*time.Second)
		w.expectQueuedUnder(0)
	}, "--limits-member-bandwidth=8KiB", "--limits-tunnel-hold=300KiB")
}
