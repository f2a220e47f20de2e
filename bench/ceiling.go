//go:build linux

package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"roomsrv/internal/format/multiserver"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
)

const (
	mostConnections = 100_000
	mostAttendants  = 5000
	// idleTime is how often the room calls a quiet peer, to see whether it is alive.
	idleTime = time.Minute
)

// findCeiling fills one room with as many connections as a process may open.
func findCeiling() {
	var files syscall.Rlimit
	check(syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files))
	const otherFiles = 100
	connections := int(min(files.Cur-otherFiles, mostConnections))

	s := startOurs("--limits-connections", strconv.Itoa(connections+1))
	defer s.stop()
	f := &fleet{room: s.address, attendants: min(connections, mostAttendants), apps: make([]app, connections)}
	defer f.close()
	s.addMembers(f.attendants)
	fmt.Printf("%d connections, of which %d attend\n", connections, f.attendants)
	arrive := func(what string, meanwhile func()) {
		began := time.Now()
		var connecting sync.WaitGroup
		connecting.Go(f.connectAll)
		meanwhile()
		connecting.Wait()
		fmt.Printf("  %s: all are in, and all attendants know all, after %.1f s; %d attempts failed; %.1f s of CPU\n",
			what, time.Since(began).Seconds(), f.failures.Swap(0), s.cpuSoFar())
	}

	arrive("all dial at once", func() {})
	idle := s.cpu(func() { time.Sleep(idleTime) })
	f.checkConnected()
	fmt.Printf("  idle: %.1f %% of a core; %.0f MiB, and %.0f MiB at the peak\n",
		100*idle/idleTime.Seconds(), s.memory("VmRSS")/mib, s.memory("VmHWM")/mib)

	signIn, times := s.memberApp(0), make([]time.Duration, 200)
	for i := range times {
		times[i] = signIn()
	}
	fmt.Printf("  a sign-in takes %v, 99 %% within %v\n", percentile(times, 50), percentile(times, 99))

	arrive("a restart", s.restart)
	f.checkConnected()
}

// A fleet is many apps of one room. The first of them attend.
type fleet struct {
	room       multiserver.Address
	attendants int
	apps       []app
	failures   atomic.Int64 // attempts to connect
}

// An app is the latest connection of one key.
type app struct {
	socket net.Conn
	ended  chan struct{}
}

// connectAll returns when each app has a new connection. An app that has one waits
// for it to end.
func (f *fleet) connectAll() {
	deadline := time.Now().Add(5 * time.Minute)
	inParallel(len(f.apps), len(f.apps), func(i int) {
		// Like a real app, it waits a while before it dials again, and longer each time.
		pause := time.Second
		wait := func() {
			time.Sleep(pause/2 + rand.N(pause))
			pause = min(2*pause, 8*time.Second)
		}
		if ended := f.apps[i].ended; ended != nil {
			<-ended
			wait()
		}
		for err := f.connect(i); err != nil; err = f.connect(i) {
			if time.Now().After(deadline) {
				check(err)
			}
			f.failures.Add(1)
			wait()
		}
	})
}

// patient keeps the apps from calling a quiet room, so that its idle cost is its own.
var patient = &muxrpc.Config{Limits: muxrpc.Limits{Silence: time.Hour}}

func (f *fleet) connect(i int) (err error) {
	// One address has too few ports for all.
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 1, byte(1+i%250))}, KeepAlive: -1}
	socket, err := dialer.Dial("tcp", net.JoinHostPort(f.room.Host, strconv.Itoa(f.room.Port)))
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			socket.Close()
		}
	}()
	_ = socket.SetDeadline(time.Now().Add(15 * time.Second)) // a broken socket fails the handshake
	secure, err := secretstream.Client(socket, secretstream.MainNetwork(), keyOf(i), f.room.ID[:])
	if err != nil {
		return err
	}
	_ = socket.SetDeadline(time.Time{}) // or the call

	conn, ended := muxrpc.NewConn(secure, patient), make(chan struct{})
	f.apps[i] = app{socket, ended}
	go func() {
		_ = conn.Serve() // a failure reaches the call
		close(ended)
	}()
	if i < f.attendants {
		return attendUntil(conn, f.attendants)
	}
	return conn.Call(background, nil, "tunnel.ping")
}

// attendUntil attends, and returns when it knows of n attendants.
func attendUntil(conn *muxrpc.Conn, n int) error {
	events, err := conn.Source(background, "room.attendants")
	if err != nil {
		return err
	}
	for known := 0; known < n; {
		message, err := events.Recv(background)
		if err != nil {
			return err
		}
		// To decode the JSON would take more CPU than the room does.
		switch event := message.Bytes(); {
		case bytes.HasPrefix(event, []byte(`{"type":"state"`)):
			known = bytes.Count(event, []byte("@"))
		case bytes.HasPrefix(event, []byte(`{"type":"joined"`)):
			known++
		case bytes.HasPrefix(event, []byte(`{"type":"left"`)):
			known--
		default:
			check(fmt.Errorf("unknown event %.40q", event))
		}
	}
	return nil
}

func (f *fleet) checkConnected() {
	for i, a := range f.apps {
		select {
		case <-a.ended:
			check(fmt.Errorf("app %d has lost its connection", i))
		default:
		}
	}
}

func (f *fleet) close() {
	for _, a := range f.apps {
		a.socket.Close()
	}
}
