package muxrpc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/flow"
	"roomsrv/internal/ratelimit"
)

// accounted is a transport that has an account, as those of a room do.
type accounted struct {
	net.Conn
	account *flow.Account
}

func (a accounted) Account() *flow.Account { return a.account }

func newPolicy(memory, guestBandwidth int) *flow.Policy {
	limits := flow.Limits{Memory: memory, Hold: memory / 16, Calls: 1 << 20, GuestBandwidth: guestBandwidth}
	return flow.NewPolicy(limits, func(error) {})
}

// departed is the socket of an app that has closed, with much still to be read. As
// with TCP, it takes one write to find that out.
type departed struct {
	net.Conn
	reset bool
}

func (d *departed) Write(p []byte) (int, error) {
	if d.reset {
		return 0, io.ErrClosedPipe
	}
	d.reset = true
	return len(p), nil
}

func TestASenderThatClosesWhileItIsPaused(t *testing.T) {
	const frames = 250
	// sendAndClose has a departed peer send to bob, over the transport that wrap makes.
	sendAndClose := func(t *testing.T, wrap func(net.Conn) net.Conn) (bob rawPeer, sender served) {
		h := newHub(t, nil)
		near, far := net.Pipe()
		t.Cleanup(func() { near.Close() })
		alice := rawPeer{near, t}
		sender = serve(t, wrap(&departed{Conn: far}), &Config{Methods: h.config.Methods})
		alice.send(flagStream|flagJSON, 1, `{"name":["dial"],"type":"duplex"}`)
		h.bob.expect(flagStream|flagJSON, 1, "ring")
		go flood(alice, frames)
		return h.bob, sender
	}

	bubble(t, "is dropped by a room", func(t *testing.T) {
		bob, sender := sendAndClose(t, func(c net.Conn) net.Conn { return accounted{c, newPolicy(1<<20, 0).NewAccount("")} })
		for start := time.Now(); len(sender.done) == 0; time.Sleep(time.Second) {
			bob.read()
			if time.Since(start) > 2*time.Minute {
				t.Fatal("it is still connected")
			}
		}
	})

	bubble(t, "loses nothing in another program", func(t *testing.T) {
		bob, _ := sendAndClose(t, func(c net.Conn) net.Conn { return c })
		for range frames {
			bob.expect(flagStream, 1, "xxx")
			time.Sleep(time.Second)
		}
	})
}

func TestAnOverdueAlarmIsNotPutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, c := rawPair(t, nil)
		start := time.Now()
		sleep := func(d time.Duration) {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.sleepLocked(start.Add(d))
		}
		var sleepers sync.WaitGroup
		sleepers.Go(func() { sleep(time.Millisecond) })
		synctest.Wait()
		c.alarmAt = start // as on a busy machine, where a timer runs late
		sleepers.Go(func() { sleep(time.Second) })
		sleepers.Wait()
		if took := time.Since(start); took != time.Millisecond {
			t.Errorf("the alarm rang after %v", took)
		}
	})
}

// slowLink is read at a number of bytes a second.
type slowLink struct {
	net.Conn
	speed int
}

func (l slowLink) Read(p []byte) (int, error) {
	n, err := l.Conn.Read(p)
	time.Sleep(time.Duration(n) * time.Second / time.Duration(l.speed))
	return n, err
}

// A network is a server that relays between its apps. An app that is dialled sends
// as much of data as it was asked for.
type network struct {
	policy   *flow.Policy
	meter    Meter
	data     []byte
	apps     []served
	accounts []*flow.Account
	servers  []served     // the other end of each app
	relays   atomic.Int32 // that are not done
}

func newNetwork(t *testing.T, rng *rand.Rand, policy *flow.Policy) *network {
	n := &network{policy: policy, data: make([]byte, 600<<10)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(n.data)
	server := &Config{Meter: &n.meter, Limits: Limits{RelayQueue: 64 << 10}, Methods: Methods{"dial": Duplex(n.dial)}}
	app := &Config{Methods: Methods{"get": Duplex(n.get)}}
	t.Cleanup(func() { time.Sleep(time.Hour) }) // for the links' last reads
	for i := range 8 {
		near, far := net.Pipe()
		account := policy.NewAccount(ratelimit.Key(fmt.Sprint(i % 5)))
		account.SetGuest(i%2 == 0)
		n.accounts = append(n.accounts, account)
		n.apps = append(n.apps, serve(t, slowLink{near, 512 << (2 * rng.IntN(8))}, app))
		n.servers = append(n.servers, serve(t, accounted{far, account}, server))
	}
	return n
}

func (n *network) dial(r *Request, s *Stream) error {
	var target, size int
	_ = r.Args(&target, &size)
	err := s.Relay(n.servers[target].Conn, func() { n.relays.Add(-1) }, "get", size)
	if err == nil {
		n.relays.Add(1)
	}
	return err
}

func (n *network) get(r *Request, s *Stream) error {
	var size int
	err := r.Args(&size)
	go func() {
		defer s.Close()
		rng := rand.New(rand.NewPCG(uint64(size), 0))
		for rest := n.data[:size]; len(rest) > 0; {
			piece := min(len(rest), 1+rng.IntN(1<<rng.IntN(17)))
			_ = s.Send(context.Background(), rest[:piece])
			rest = rest[piece:]
		}
	}()
	return err
}

// fetch reports whether a relay ended cleanly. Whatever arrives must be right.
func (n *network) fetch(t *testing.T, from, target, size int) bool {
	s, err := n.apps[from].Duplex(t.Context(), "dial", target, size)
	var got []byte
	for err == nil {
		var m Message
		m, err = s.Recv(t.Context())
		got = append(got, m.Bytes()...)
	}
	clean := errors.Is(err, io.EOF)
	if !bytes.HasPrefix(n.data, got) || clean && len(got) != size {
		t.Errorf("%d of %d bytes arrived, or wrong ones, and then %v", len(got), size, err)
	}
	return clean
}

// expectEmptyPools checks that one byte is left of each pool, when the rest is taken.
func (n *network) expectEmptyPools(t *testing.T, memory int) {
	for _, class := range []struct {
		guest  bool
		queued int
	}{{true, memory / 8}, {false, 3 * memory / 8}} {
		account := n.policy.NewAccount("")
		account.SetGuest(class.guest)
		account.ChargeQueue(class.queued - 1)
		_, holdsAll := account.NewHold(nil).Grow(memory / 4)
		if account.IsFull() || !holdsAll {
			t.Errorf("memory is still charged, in the pools for which guest is %v", class.guest)
		}
	}
}

func TestRelaysKeepTheirBytesAndFreeTheirMemory(t *testing.T) {
	const memory, fetches = 4 << 20, 40
	for seed := range 4 {
		bubble(t, fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 0))
			n := newNetwork(t, rng, newPolicy(memory, seed%2*(256<<10)))
			var fetching sync.WaitGroup
			var clean atomic.Int32
			for range fetches {
				from, target, size := rng.IntN(8), rng.IntN(8), rng.IntN(len(n.data))
				fetching.Go(func() {
					if n.fetch(t, from, target, size) {
						clean.Add(1)
					}
				})
				time.Sleep(time.Duration(rng.IntN(3)) * time.Second)
				switch rng.IntN(20) {
				case 0:
					n.servers[from].Hangup(nil)
				case 1, 2:
					n.accounts[from].SetGuest(!n.accounts[from].IsGuest())
				case 3, 4:
					n.policy.SetOpen(rng.IntN(2) == 0)
				}
			}
			fetching.Wait()
			time.Sleep(time.Hour)
			if clean.Load() == 0 || clean.Load() == fetches {
				t.Errorf("%d relays ended cleanly, so one outcome was not tried", clean.Load())
			}
			if n.relays.Load() != 0 || n.meter.Queued() != 0 {
				t.Errorf("%d relays are not done, and %d bytes are queued", n.relays.Load(), n.meter.Queued())
			}
			n.expectEmptyPools(t, memory)
		})
	}
}
