//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"
	"syscall"
	"time"

	"roomsrv/httpauth"
	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

// Speeds of a link, beside a number of bytes a second.
const (
	fullSpeed    = 0
	readsNothing = -1
)

// A link is a socket that is read at a limited speed.
type link struct {
	net.Conn
	speed atomic.Int64
	next  time.Time // when it may read again
}

func (l *link) Read(p []byte) (int, error) {
	for l.speed.Load() == readsNothing {
		time.Sleep(time.Second)
	}
	speed := l.speed.Load()
	if speed == fullSpeed {
		return l.Conn.Read(p)
	}
	time.Sleep(time.Until(l.next))
	n, err := l.Conn.Read(p[:min(len(p), int(speed/16))])
	if time.Since(l.next) > 100*time.Millisecond { // it was idle, which earns nothing
		l.next = time.Now()
	}
	l.next = l.next.Add(time.Duration(n) * time.Second / time.Duration(speed))
	return n, err
}

// connectFrom connects from the nth of many loopback addresses. If the link will be
// slow, its packets and buffers get the sizes that they have on a real slow link.
func (s *server) connectFrom(address int, slow bool) *link {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 1, byte(address/250), byte(1+address%250))}}
	if slow {
		dialer.Control = func(_, _ string, raw syscall.RawConn) error {
			return raw.Control(func(fd uintptr) {
				check(syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 1400))
				check(syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 16*kib))
				check(syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_SNDBUF, 64*kib))
			})
		}
	}
	return &link{Conn: must(dialer.Dial("tcp", net.JoinHostPort(s.address.Host, strconv.Itoa(s.address.Port))))}
}

func (s *server) shakeHands(l net.Conn, key int) *secretstream.Conn {
	return must(secretstream.Client(l, secretstream.MainNetwork(), keyOf(key), s.address.ID[:]))
}

// A peer answers tunnels and sign-in requests, as a real app does.
type peer struct {
	*muxrpc.Conn
	id      ssb.ID
	server  *server
	tunnels chan *muxrpc.Stream // that others have dialled
	arrived atomic.Int64        // bytes, in the streams given to discard
}

// startPeer connects with a key, from an address, and then reads at a speed.
func (s *server) startPeer(key, address int, speed int64) *peer {
	p := &peer{id: ssb.IDOf(keyOf(key)), server: s, tunnels: make(chan *muxrpc.Stream, 128)}
	l := s.connectFrom(address, speed != fullSpeed && speed < mib)
	p.Conn = muxrpc.NewConn(s.shakeHands(l, key), &muxrpc.Config{
		Limits: muxrpc.Limits{Queue: 64 * kib},
		Methods: muxrpc.Methods{
			"tunnel.connect": muxrpc.Duplex(func(_ *muxrpc.Request, tunnel *muxrpc.Stream) error {
				p.tunnels <- tunnel
				return nil
			}),
			"httpAuth.requestSolution": muxrpc.Async(func(_ context.Context, req *muxrpc.Request) (any, error) {
				var sc, cc string
				err := req.Args(&sc, &cc)
				return httpauth.Solve(keyOf(key), s.address.ID, sc, cc), err
			}),
		},
	})
	go func() { _ = p.Serve() }() // its calls fail if it ends early
	p.call("whoami")
	l.speed.Store(speed)
	return p
}

func (p *peer) call(method string) { check(p.Call(background, nil, method)) }

// tunnelTo returns both ends of a new tunnel.
func (p *peer) tunnelTo(target *peer) (near, far *muxrpc.Stream) {
	args := map[string]ssb.ID{"portal": p.server.address.ID, "target": target.id}
	return must(p.Duplex(background, "tunnel.connect", args)), <-target.tunnels
}

func (p *peer) signIn(browser *http.Client) {
	query := url.Values{"ssb-http-auth": {"1"}, "cid": {p.id.String()}, "cc": {httpauth.NewNonce()}}
	timeRequest(browser, http.MethodGet, p.server.url+"/login?"+query.Encode())
}

// discard takes all that arrives on a stream.
func (p *peer) discard(s *muxrpc.Stream) {
	s.OnMessage(func(m muxrpc.Message) error {
		p.arrived.Add(int64(len(m.Bytes())))
		return nil
	})
}

// sendBytes sends size bytes and ends the stream, unless it ends before.
func sendBytes(s *muxrpc.Stream, size int) {
	defer s.Close()
	for piece := make([]byte, 4096); size > 0; size -= len(piece) {
		if s.Send(background, piece[:min(size, len(piece))]) != nil {
			return
		}
	}
}

// receiveBytes reads a stream to its end, which must be clean and come after size bytes.
func receiveBytes(s *muxrpc.Stream, size int) {
	for got := 0; ; {
		m, err := s.Recv(background)
		got += len(m.Bytes())
		switch {
		case errors.Is(err, io.EOF) && got == size:
			return
		case err != nil:
			check(fmt.Errorf("after %d of %d bytes: %w", got, size, err))
		}
	}
}

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}
