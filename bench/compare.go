//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"golang.org/x/crypto/nacl/secretbox"
	"golang.org/x/sys/cpu"

	"roomsrv/muxrpc"
)

// relay sends total bytes through a tunnel, in boxes of a size, and returns the
// server's CPU seconds for a GiB. The sender stays at most 2 MiB ahead of the
// receiver, since ssb-room would otherwise be measured while it hoards.
func relay(s *server, pair, size, total int) float64 {
	sender, receiver := s.dialRaw(2*pair), s.dialRaw(2*pair+1)
	receiver.attend()
	sender.dialPeer(s, receiver.id)
	const step = 256 << 10
	ahead, body := make(chan struct{}, 2*mib/step), make([]byte, size)
	boxes := step / (34 + size)
	steps := total / step

	seconds := s.cpu(func() {
		go func() {
			for range steps {
				ahead <- struct{}{}
				for range boxes {
					sender.sendBox(body)
				}
				sender.flush()
			}
		}()
		for range steps {
			for left := boxes * (34 + size); left > 0; {
				if flags, length := receiver.skipFrame(); flags == flagStream {
					left -= length
				} else if flags&flagEnd != 0 {
					check(errors.New("the tunnel ended"))
				}
			}
			<-ahead
		}
	})
	sender.socket.Close()
	receiver.socket.Close()
	return seconds * gib / float64(steps*boxes*(34+size))
}

func compareRelay() {
	measure := func(s *server) [2]float64 {
		relay(s, 0, 4096, 256*mib) // to warm up
		return [2]float64{relay(s, 1, 4096, 512*mib), relay(s, 2, 512, 128*mib)}
	}
	theirs, ours := onBoth(measure)
	bare := secretboxSeconds()
	report := func(ours [2]float64) {
		compare("CPU to relay 1 GiB, in frames of 34 and 4,096 bytes", "s", theirs[0], ours[0])
		fmt.Printf("  secretbox alone needs %.2f s to open and seal as much; roomsrv needs %.2f times that\n",
			bare, ours[0]/bare)
		compare("CPU to relay 1 GiB, in frames of 34 and 512 bytes", "s", theirs[1], ours[1])
	}
	report(ours)

	if cpu.X86.HasAVX512F {
		s := startOursIn(append(os.Environ(), "GODEBUG=cpu.avx512f=off"))
		defer s.stop()
		fmt.Println("That was with AVX-512. With only AVX2:")
		report(measure(s))
	}
}

// secretboxSeconds returns the CPU time to open and seal a GiB in full boxes.
func secretboxSeconds() float64 {
	ownCPU := func() float64 {
		var usage syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
	}
	var key [32]byte
	var nonce [24]byte
	plain, box, before := make([]byte, 4096), []byte{}, ownCPU()
	for range gib / len(plain) {
		box = secretbox.Seal(box[:0], plain, &nonce, &key)
		plain, _ = secretbox.Open(plain[:0], box, &nonce, &key)
	}
	return ownCPU() - before
}

func (s *server) connectAndCall(n int) *muxrpc.Conn {
	conn := s.dial(n, nil)
	check(conn.Call(background, nil, "tunnel.ping"))
	return conn
}

// compareConnects measures both a trickle and a rush, in which Node shares each turn
// of its event loop among many.
func compareConnects() {
	const connects = 2000
	for _, atOnce := range []int{1, 8} {
		theirs, ours := onBoth(func(s *server) float64 {
			churn := func() { inParallel(connects, atOnce, func(i int) { check(s.connectAndCall(i).Close()) }) }
			churn() // to warm up
			return 1000 * s.cpu(churn) / connects
		})
		compare(fmt.Sprintf("CPU to connect, make one call and close, %d at a time", atOnce), "ms", theirs, ours)
	}
}

func compareIdle() {
	const open = 10_000
	theirs, ours := onBoth(func(s *server) float64 {
		before := s.memory("VmRSS")
		inParallel(open, 8, func(i int) { s.connectAndCall(i) })
		time.Sleep(5 * time.Second)
		return (s.memory("VmRSS") - before) / open / 1024
	})
	compare("Memory for an idle connection, with 10,000 open", "KiB", theirs, ours)
}

func compareFrozen() {
	theirs, ours := onBoth(func(s *server) float64 {
		sender, receiver := s.dialRaw(0), s.dialRaw(1)
		defer receiver.socket.Close()
		receiver.attend()
		sender.dialPeer(s, receiver.id)
		before, body := s.memory("VmRSS"), make([]byte, 4096)
		for sent := 0; sent < 512*mib; {
			sent += sender.sendBox(body)
		}
		sender.flush()
		return (s.memory("VmHWM") - before) / mib
	})
	compare("Growth when 512 MiB is sent to a peer that does not read", "MiB", theirs, ours)
}
