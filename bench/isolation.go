//go:build linux

package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"roomsrv/httpauth"
	"roomsrv/ssb"
)

// These measures are of what one peer can do to another. The room has its default
// mode and limits, and counts each loopback address as it would a public one. Keys
// below firstGuest are members.
const firstGuest = 100

func startCommunity() *server {
	s := startOurs("--mode", "community", "--limits-count-loopback")
	s.addMembers(firstGuest)
	return s
}

// isolateSlowGuest times what a member does right after sending 2 MiB to a guest.
func isolateSlowGuest() {
	s := startCommunity()
	defer s.stop()
	member, friend, browser := s.startPeer(0, 0, fullSpeed), s.startPeer(1, 1, fullSpeed), s.browser()
	steps := []struct {
		name string
		do   func()
	}{
		{"a call", func() { member.call("room.metadata") }},
		{"another tunnel", func() {
			near, far := member.tunnelTo(friend)
			sendBytes(near, 1)
			receiveBytes(far, 1)
		}},
		{"sign-in", func() { member.signIn(browser) }},
		{"sign-out", func() { member.call("httpAuth.invalidateAllSolutions") }},
	}
	key := firstGuest
	for _, guest := range []struct {
		reads string
		speed int64
	}{{"at full speed", fullSpeed}, {"8 KiB/s", 8 * kib}, {"nothing", readsNothing}} {
		var report []string
		for _, step := range steps {
			times := make([]time.Duration, 3)
			for i := range times {
				key++
				a := s.startPeer(key, key, guest.speed)
				near, far := a.tunnelTo(member)
				a.discard(near)
				times[i] = timed(func() {
					sendBytes(far, 2*mib)
					step.do()
				})
			}
			report = append(report, fmt.Sprint(step.name, " ", percentile(times, 50)))
		}
		fmt.Printf("2 MiB to a guest who reads %s, and then: %s\n", guest.reads, strings.Join(report, ", "))
	}
}

// isolateFloodedMember has 16 guests and a friend send all they can to a member.
func isolateFloodedMember() {
	const speed = 128 * kib
	s := startCommunity()
	defer s.stop()
	member, friend := s.startPeer(0, 0, speed), s.startPeer(1, 1, fullSpeed)
	for i := range 16 {
		near, far := s.startPeer(firstGuest+i, 2+i, fullSpeed).tunnelTo(member)
		member.discard(far)
		go sendBytes(near, math.MaxInt)
	}
	near, far := friend.tunnelTo(member)
	friend.discard(far) // so that its bytes are counted apart
	go sendBytes(near, math.MaxInt)
	time.Sleep(time.Second)
	member.arrived.Store(0)
	friend.arrived.Store(0)

	times := make([]time.Duration, 20)
	for i := range times {
		time.Sleep(300 * time.Millisecond)
		times[i] = timed(func() { member.call("whoami") })
	}
	ofFriend, ofGuests, slowest := friend.arrived.Load(), member.arrived.Load(), percentile(times, 100)
	fmt.Printf("16 guests flood a member at 128 KiB/s: an answer takes %v, at most %v (%.0f KiB of the link); "+
		"a friend gets %d %%\n",
		percentile(times, 50), slowest, slowest.Seconds()*speed/kib, 100*ofFriend/(ofFriend+ofGuests))
}

// callFrame returns the frame of a call. args is a JSON list without its brackets.
func callFrame(number int, typ, method, args string) []byte {
	flags := byte(flagJSON)
	if typ != "async" {
		flags |= flagStream
	}
	return frame(flags, number, fmt.Appendf(nil, `{"name":%q,"type":%q,"args":[%s]}`, method, typ, args))
}

func frame(flags byte, number int, body []byte) []byte {
	header := binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(body)))
	return append(binary.BigEndian.AppendUint32(header, uint32(number)), body...)
}

func targetArgument(key int) string { return fmt.Sprintf(`{"target":%q}`, ssb.IDOf(keyOf(key))) }

var largeArgument = `"` + strings.Repeat("x", 16_000) + `"`

// floodWith writes the frames for call 1, 2 and so on, until the connection ends.
func floodWith(w io.Writer, frames func(number int) []byte) error {
	var err error
	for number := 1; err == nil; number++ {
		_, err = w.Write(frames(number))
	}
	return err
}

// A batchWriter sends what it is given in one write to the socket, in boxes of a size.
type batchWriter struct {
	secure  io.Writer
	socket  *batched
	boxSize int
}

func (w batchWriter) Write(p []byte) (int, error) {
	for box := range slices.Chunk(p, w.boxSize) {
		_, _ = w.secure.Write(box) // Flush returns the error
	}
	return len(p), w.socket.out.Flush()
}

// isolateCalls has 16 members and 16 guests at one address repeat a call, so that they
// use the budgets of both roles. The room is open, which lets guests make most calls.
// The time includes what an address may use all at once.
func isolateCalls() {
	const conns, period = 32, 10 * time.Second
	async := func(method, args string) func(int) []byte {
		return func(n int) []byte { return callFrame(n, "async", method, args) }
	}
	stream := func(typ, method, args string) func(int) []byte {
		return func(n int) []byte {
			return append(callFrame(n, typ, method, args), frame(flagJSON|flagStream|flagEnd, n, []byte("true"))...)
		}
	}
	nonce := httpauth.NewNonce()
	wrongSolution := fmt.Sprintf("%q,%[1]q,%q", nonce, httpauth.Solve(keyOf(0), ssb.ID{}, nonce, nonce))
	floods := []struct {
		name    string
		frames  func(number int) []byte
		boxSize int
	}{
		{name: "an unknown method, with 16 KB", frames: async("no.such", largeArgument)},
		{name: "the same, in boxes of one byte", frames: async("no.such", largeArgument), boxSize: 1},
		{name: "an unknown method", frames: async("no.such", "")},
		{name: "manifest", frames: async("manifest", "")},
		{name: "httpAuth.invalidateAllSolutions", frames: async("httpAuth.invalidateAllSolutions", "")},
		{name: "httpAuth.sendSolution", frames: async("httpAuth.sendSolution", wrongSolution)},
		{name: "room.listAliases", frames: async("room.listAliases", fmt.Sprintf("%q", ssb.IDOf(keyOf(0))))},
		{name: "tunnel.endpoints", frames: stream("source", "tunnel.endpoints", "")},
		{name: "room.members", frames: stream("source", "room.members", "")},
		{name: "tunnel.connect", frames: stream("duplex", "tunnel.connect", targetArgument(0))},
		{name: "announce and leave, 8 subscriptions each", frames: func(n int) []byte {
			switch {
			case n <= 8:
				return callFrame(n, "source", "room.attendants", "")
			case n%2 == 0:
				return callFrame(n, "async", "tunnel.announce", "")
			default:
				return callFrame(n, "async", "tunnel.leave", "")
			}
		}},
	}
	for _, flood := range floods {
		s := startOurs("--limits-count-loopback")
		s.addMembers(firstGuest)
		go func(member *peer) {
			for tunnel := range member.tunnels {
				tunnel.Close()
			}
		}(s.startPeer(0, 0, fullSpeed))
		writers := make([]io.Writer, conns)
		for i := range writers {
			l := s.connectFrom(1, true)
			socket := &batched{l, bufio.NewWriterSize(l, 64*kib), true}
			conn := s.shakeHands(socket, firstGuest-conns/2+i)
			socket.handshake = false
			go func() { _, _ = io.Copy(io.Discard, conn) }()
			writers[i] = batchWriter{conn, socket, cmp.Or(flood.boxSize, 4096)}
		}
		ended := make(chan error, conns)
		seconds := s.cpu(func() {
			for _, w := range writers {
				go func() { ended <- floodWith(w, flood.frames) }()
			}
			time.Sleep(period)
		})
		if len(ended) > 0 {
			check(fmt.Errorf("the flood of %s ended early: %w", flood.name, <-ended))
		}
		s.stop()
		fmt.Printf("One address floods %-42s %4.1f %% of a core\n", flood.name+":", 100*seconds/period.Seconds())
	}
}

// isolatePresence has 255 guests with 8 subscriptions each come and go, 15 times each.
// The room is open, and leaves their address without limits.
func isolatePresence() {
	const guests = 255
	s := startOurs()
	defer s.stop()
	bystander, peers := s.startPeer(guests, 0, fullSpeed), make([]*peer, guests)
	inParallel(guests, 8, func(i int) {
		peers[i] = s.startPeer(i, 0, fullSpeed)
		for range 8 {
			peers[i].discard(must(peers[i].Source(background, "room.attendants")))
		}
	})
	for _, p := range peers {
		go func() {
			for range 7 {
				p.call("tunnel.leave")
				p.call("tunnel.announce")
			}
			p.call("tunnel.leave")
		}()
	}
	times := make([]time.Duration, 200)
	for i := range times {
		times[i] = timed(func() { bystander.call("room.metadata") })
		time.Sleep(20 * time.Millisecond)
	}
	fmt.Printf("3,825 announces and leaves for 2,040 subscriptions: another's call takes %v, at most %v\n",
		percentile(times, 50), percentile(times, 100))
}

// isolateTransfers fails unless all arrives.
func isolateTransfers() {
	s := startCommunity()
	defer s.stop()
	var both sync.WaitGroup
	both.Go(func() {
		const size = 5_000_000
		near, far := s.startPeer(firstGuest, 0, 64*kib).tunnelTo(s.startPeer(0, 1, fullSpeed))
		go sendBytes(far, size)
		took := timed(func() { receiveBytes(near, size) })
		fmt.Printf("5 MB to a guest at 64 KiB/s: all arrived, in %v\n", took.Round(time.Second))
	})
	both.Go(func() {
		const size, step = 100_000_000, 1_000_000
		near, far := s.startPeer(1, 2, fullSpeed).tunnelTo(s.startPeer(2, 3, 2_000_000))
		go func() {
			defer near.Close()
			tick := time.Tick(50 * time.Millisecond)
			for range size / step {
				<-tick
				check(near.Send(background, make([]byte, step)))
			}
		}()
		took := timed(func() { receiveBytes(far, size) })
		fmt.Printf("100 MB sent at 20 MB/s to a member who reads 2 MB/s: all arrived, in %v\n", took.Round(time.Second))
	})
	both.Wait()
}

// isolateMemory has 1,000 guests at 250 addresses dial 32 members on slow links. Each
// is sent 1 MiB, and reads nothing or 8 KiB/s of it. Meanwhile each floods its member,
// or the room with large calls, or with calls that have large answers.
func isolateMemory() {
	const guests, members, memoryBound = 1000, 32, 400
	s := startCommunity()
	defer s.stop()
	bystander := s.startPeer(members, members, fullSpeed)
	for i := range members {
		member := s.startPeer(i, i, 128*kib)
		go func() {
			for tunnel := range member.tunnels {
				member.discard(tunnel)
				go func() { _ = tunnel.Send(background, bytes.Repeat([]byte{1}, mib-1)) }() // it may be ended
			}
		}()
	}
	floods := []func(int) []byte{
		func(int) []byte { return frame(flagStream, 1, make([]byte, 4096)) },
		func(n int) []byte { return callFrame(n+1, "async", "no.such", largeArgument) },
		func(n int) []byte { return callFrame(n+1, "async", "manifest", "") },
	}
	speeds := []int64{readsNothing, 8 * kib}
	links, conns := make([]*link, guests), make([]io.ReadWriter, guests)
	inParallel(guests, 8, func(i int) {
		links[i] = s.connectFrom(firstGuest+i%250, true)
		conns[i] = s.shakeHands(links[i], firstGuest+i)
		links[i].speed.Store(speeds[i%len(speeds)])
		must(conns[i].Write(callFrame(1, "duplex", "tunnel.connect", targetArgument(i%members))))
	})
	for i, conn := range conns {
		go func() { _, _ = io.Copy(io.Discard, conn) }()
		go func() { _ = floodWith(conn, floods[i%len(floods)]) }() // the room may disconnect it
	}

	times := make([]time.Duration, 100)
	for i := range times {
		time.Sleep(400 * time.Millisecond)
		times[i] = timed(func() { bystander.call("whoami") })
	}
	peak := s.memory("VmHWM") / mib
	fmt.Printf("1,000 guests do all of it at once: the room's memory peaks at %.0f MiB; "+
		"another member's call takes %v, 90 %% within %v\n", peak, percentile(times, 50), percentile(times, 90))
	if peak > memoryBound {
		check(fmt.Errorf("docs/reference/limits.md promises under %d MiB", memoryBound))
	}
}
