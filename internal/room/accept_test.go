package room_test

import (
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
	"roomsrv/secretstream"
)

func (w *world) expectRefusal(p roomtest.Person, from, reason string) {
	w.t.Helper()
	name := `connections_closed_total{reason="` + reason + `"}`
	before := roomtest.Metric(w.Metrics, name)
	if _, err := w.tryConnect(p, from); err == nil {
		w.t.Errorf("got in, and should have met %s", reason)
	}
	w.expectMetric(name, before+1)
}

func TestBadConnectionsHarmNobodyElse(t *testing.T) {
	shake := func(w *world, raw net.Conn) net.Conn {
		id := w.Community.ID()
		conn, err := secretstream.Client(raw, w.Network, roomtest.NewPerson("mallory").Key, id[:])
		must(w.t, err)
		return conn
	}
	for reason, misbehave := range map[string]func(*world, net.Conn){
		"handshake_timeout": func(*world, net.Conn) {},
		"wrong_network":     func(_ *world, raw net.Conn) { _, _ = raw.Write(make([]byte, 64)) },
		"bad_proof": func(w *world, raw net.Conn) {
			mallory := roomtest.NewPerson("mallory")
			_, _ = secretstream.Client(raw, w.Network, mallory.Key, mallory.ID[:])
		},
		"damaged_box":     func(w *world, raw net.Conn) { shake(w, raw); _, _ = raw.Write(make([]byte, 34)) },
		"frame_too_large": func(w *world, raw net.Conn) { _, _ = shake(w, raw).Write([]byte{2, 0, 0x10, 0, 1, 0, 0, 0, 1}) },
		"silent":          func(w *world, raw net.Conn) { _, _ = shake(w, raw).Write([]byte{2, 0, 0, 0, 99, 0, 0, 0, 1, '{'}) },
		"peer_gone": func(w *world, raw net.Conn) {
			_, _ = shake(w, raw).Write([]byte{2, 0, 0, 0, 99, 0, 0, 0, 1, '{'})
			raw.Close()
		},
	} {
		run(t, reason, func(t *testing.T, w *world) {
			raw, start := w.socket(loopback), time.Now()
			misbehave(w, raw)
			alice := w.attendant("alice")
			if time.Since(start) > 0 {
				t.Errorf("the next peer waited for %v", time.Since(start))
			}
			_, _ = io.Copy(io.Discard, raw)
			w.expectMetric(`connections_closed_total{reason="`+reason+`"}`, 1)
			must(t, alice.call("room.metadata"))
		})
	}
}

func TestLimitsOnConnections(t *testing.T) {
	const here, there = "192.0.2.1:1", "192.0.2.2:1"

	run(t, "members get into a room that is full of strangers", func(t *testing.T, w *world) {
		guests := []*app{w.connect("a", store.RoleGuest), w.connect("b", store.RoleGuest)}
		w.expectRefusal(w.add("c", store.RoleGuest), loopback, "room_full")
		members := []*app{w.attendant("alice"), w.attendant("bob")}
		if !guests[0].isGone() || !guests[1].isGone() || members[0].isGone() {
			t.Error("the wrong peers were evicted")
		}
		w.expectRefusal(w.add("carol", store.RoleMember), loopback, "room_full")
	}, "--limits-connections=2")

	run(t, "one address has a share for guests, and one for members", func(_ *testing.T, w *world) {
		first := w.connectFrom(w.add("a", store.RoleGuest), here)
		w.expectRefusal(w.add("b", store.RoleGuest), here, "address_full")
		w.connectFrom(w.add("alice", store.RoleMember), here)
		w.connectFrom(w.add("b", store.RoleGuest), there)
		first.Close()
		synctest.Wait()
		w.connectFrom(w.add("b", store.RoleGuest), here)
	}, "--limits-connections-per-address=1")

	run(t, "a connection changes shares with its role", func(t *testing.T, w *world) {
		eve := w.connectFrom(w.add("eve", store.RoleMember), here)
		must(t, w.Community.RemoveMember(t.Context(), operator, eve.ID, false))
		w.expectRefusal(w.add("a", store.RoleGuest), here, "address_full")
		alice := w.connectFrom(w.add("alice", store.RoleMember), here)
		if eve.isGone() {
			t.Error("she lost her connection, although guests had a slot")
		}
		w.add("eve", store.RoleMember)
		if !eve.isGone() || alice.isGone() {
			t.Error("the members' share did not hold")
		}
		w.connectFrom(w.add("a", store.RoleGuest), here)
	}, "--limits-connections-per-address=1")

	run(t, "guests cannot use up the calls of members at their address", func(t *testing.T, w *world) {
		guest := w.connectFrom(w.add("guest", store.RoleGuest), here)
		must(t, guest.call("whoami"))
		if guest.call("whoami") == nil {
			t.Error("the guest's calls have no limit")
		}
		must(t, w.connectFrom(w.add("alice", store.RoleMember), here).call("httpAuth.invalidateAllSolutions"))
	}, "--limits-calls-per-minute=1")

	run(t, "a key's newest connection replaces its oldest", func(t *testing.T, w *world) {
		alice := w.add("alice", store.RoleMember)
		oldest := w.connectFrom(alice, here)
		for range 16 {
			w.connectFrom(alice, there)
		}
		if !oldest.isGone() || len(w.Conns(alice.ID)) != 16 {
			t.Errorf("%d connections", len(w.Conns(alice.ID)))
		}
	})

	run(t, "the oldest half-open handshakes are closed", func(_ *testing.T, w *world) {
		w.socket(here)
		w.socket(here)
		w.expectRefusal(w.add("a", store.RoleGuest), here, "handshakes_full")
		for i := range 10 {
			w.socket(fmt.Sprintf("198.51.100.%d:1", i))
		}
		w.connectFrom(w.add("alice", store.RoleMember), there)
		w.expectMetric(`connections_closed_total{reason="handshakes_full"}`, 1+8)
	}, "--limits-handshakes=5", "--limits-handshakes-per-address=2")

	run(t, "connects and calls have a rate", func(t *testing.T, w *world) {
		alice := w.add("alice", store.RoleMember)
		a := w.connectFrom(alice, here)
		w.expectRefusal(alice, here, "connect_rate")
		must(t, a.call("whoami"))
		if err := a.call("whoami"); err == nil || !strings.Contains(err.Error(), "too many calls") {
			t.Errorf("the second call: %v", err)
		}
		time.Sleep(time.Minute)
		must(t, w.connectFrom(alice, here).call("whoami"))
	}, "--limits-connects-per-minute=1", "--limits-calls-per-minute=1")

	run(t, "a restricted room welcomes guests only for a while", func(t *testing.T, w *world) {
		w.setMode(store.ModeRestricted)
		bob := w.attendant("bob")
		w.expectRefusal(w.add("guest", store.RoleGuest), loopback, "members_only")
		w.WelcomeGuests(time.Minute)
		guest := w.connect("guest", store.RoleGuest)
		expectEnd(t, guest.dial(bob.ID), "only members")
		time.Sleep(time.Minute)
		if !guest.isGone() {
			t.Error("the guest stayed")
		}

		w.setMode(store.ModeCommunity)
		w.WelcomeGuests(time.Minute)
		guest = w.connect("guest", store.RoleGuest)
		tunnel := guest.dial(bob.ID)
		<-bob.calls
		w.setMode(store.ModeRestricted)
		expectEnd(t, tunnel, "no longer allows")
		w.add("admin", store.RoleAdmin)
		if !guest.isGone() {
			t.Error("the guest stayed, although there is an admin")
		}
	})

	run(t, "closing says goodbye, and does not wait for a frozen peer", func(t *testing.T, w *world) {
		alice, frozen := w.attendant("alice"), w.attendant("frozen")
		w.socket(loopback)
		frozen.link.freeze()
		start := time.Now()
		w.Close()
		if !alice.isGone() || time.Since(start) > 3*time.Second {
			t.Errorf("after %v, gone is %v", time.Since(start), alice.isGone())
		}
		w.expectMetric(`connections_closed_total{reason="shutdown"}`, 3)
	})
}

// slowToFinish is a client that does not read the last handshake message until it
// is let go. By then the room has checked its key, but has not yet let it in.
type slowToFinish struct {
	net.Conn
	letGo chan struct{}
	read  int
}

func (c *slowToFinish) Read(p []byte) (int, error) {
	const serverHello = 64
	if c.read >= serverHello {
		<-c.letGo
	}
	n, err := c.Conn.Read(p)
	c.read += n
	return n, err
}

func TestWhatChangesDuringAHandshakeCounts(t *testing.T) {
	const here = "192.0.2.1:1"
	for reason, change := range map[string]func(*world, roomtest.Person){
		"banned": func(w *world, p roomtest.Person) {
			must(w.t, w.Community.Ban(w.t.Context(), operator, p.ID, "", false))
		},
		"members_only": func(w *world, _ roomtest.Person) { w.setMode(store.ModeRestricted) },
		"address_full": func(w *world, _ roomtest.Person) { w.connectFrom(w.add("other", store.RoleGuest), here) },
		"store_error": func(w *world, p roomtest.Person) { // so the room cannot learn of the ban
			must(w.t, w.Community.Ban(w.t.Context(), operator, p.ID, "", false))
			w.dir.Close()
		},
		"room_full": func(w *world, _ roomtest.Person) { w.attendant("alice"); w.attendant("bob") },
	} {
		run(t, reason, func(t *testing.T, w *world) {
			eve, id := w.add("eve", store.RoleGuest), w.Community.ID()
			socket := &slowToFinish{Conn: w.socket(here), letGo: make(chan struct{})}
			go func() {
				_, _ = secretstream.Client(socket, w.Network, eve.Key, id[:])
				_, _ = io.Copy(io.Discard, socket)
			}()
			synctest.Wait()
			change(w, eve)
			close(socket.letGo)
			w.expectMetric(`connections_closed_total{reason="`+reason+`"}`, 1)
			if len(w.Conns(eve.ID)) > 0 {
				t.Error("she got in")
			}
		}, "--limits-connections=2", "--limits-connections-per-address=1")
	}
}

// starved is a listener that has no file descriptors for a while.
type starved struct {
	net.Listener
	failures int
	conns    chan net.Conn
}

func (l *starved) Accept() (net.Conn, error) {
	l.failures--
	if l.failures >= 0 {
		return nil, syscall.EMFILE
	}
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func TestAcceptBacksOffAndGoesOn(t *testing.T) {
	run(t, "without descriptors", func(t *testing.T, w *world) {
		l, start := &starved{failures: 20, conns: make(chan net.Conn)}, time.Now()
		defer close(l.conns)
		go w.Serve(l)
		_, far := net.Pipe()
		l.conns <- far
		if took := time.Since(start); took < 10*time.Second || took > 20*time.Second {
			t.Errorf("20 failures took %v", took)
		}
	})
}
