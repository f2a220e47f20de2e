//go:build linux

package main

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strconv"
	"sync"
	"sync/atomic"

	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

var background = context.Background()

func keyOf(n int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(binary.BigEndian.AppendUint64(make([]byte, 24), uint64(n)))
}

func (s *server) dial(n int, methods muxrpc.Methods) *muxrpc.Conn {
	return must(s.address.Dial(background, secretstream.MainNetwork(), keyOf(n), &muxrpc.Config{Methods: methods}))
}

// inParallel calls f with each number below n, on some goroutines.
func inParallel(n, workers int, f func(i int)) {
	var next atomic.Int64
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				f(i)
			}
		})
	}
	running.Wait()
}

// A rawPeer writes frames as JavaScript apps do, with the header in one box and
// the body in the next. That costs a room more than the full boxes which package
// muxrpc would send it.
type rawPeer struct {
	id     ssb.ID
	socket *batched
	secure *secretstream.Conn
	in     *bufio.Reader
}

// batched is a socket whose writes wait for a flush, once the handshake is over.
type batched struct {
	net.Conn
	out       *bufio.Writer
	handshake bool
}

func (b *batched) Write(p []byte) (int, error) {
	if b.handshake {
		return b.Conn.Write(p)
	}
	return b.out.Write(p)
}

func (s *server) dialRaw(n int) *rawPeer {
	conn := must(net.Dial("tcp", net.JoinHostPort(s.address.Host, strconv.Itoa(s.address.Port))))
	p := &rawPeer{id: ssb.IDOf(keyOf(n)), socket: &batched{conn, bufio.NewWriterSize(conn, 64<<10), true}}
	p.secure = must(secretstream.Client(p.socket, secretstream.MainNetwork(), keyOf(n), s.address.ID[:]))
	p.socket.handshake, p.in = false, bufio.NewReaderSize(p.secure, 64<<10)
	return p
}

const (
	flagJSON   = 2
	flagEnd    = 4
	flagStream = 8
)

// send sends a frame of call 1, the only one that a rawPeer makes.
func (p *rawPeer) send(flags byte, body []byte) {
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(body))), 1)
	must(p.secure.Write(header))
	must(p.secure.Write(body))
}

func (p *rawPeer) flush() { check(p.socket.out.Flush()) }

// skipFrame reads a frame, and returns its flags and the length of its body.
func (p *rawPeer) skipFrame() (flags byte, length int) {
	var header [9]byte
	must(io.ReadFull(p.in, header[:]))
	return header[0], must(p.in.Discard(int(binary.BigEndian.Uint32(header[1:]))))
}

// attend makes the peer reachable.
func (p *rawPeer) attend() {
	p.send(flagJSON|flagStream, []byte(`{"name":["tunnel","endpoints"],"args":[],"type":"source"}`))
	p.flush()
	p.skipFrame()
}

// dialPeer opens a tunnel.
func (p *rawPeer) dialPeer(s *server, target ssb.ID) {
	p.send(flagJSON|flagStream, fmt.Appendf(nil, `{"name":["tunnel","connect"],"args":[{"portal":%q,"target":%q}],"type":"duplex"}`, s.address.ID, target))
	p.flush()
}

// sendBox sends what a box is inside a tunnel: a frame of 34 bytes, and its body.
func (p *rawPeer) sendBox(body []byte) int {
	p.send(flagStream, body[:34])
	p.send(flagStream, body)
	return 34 + len(body)
}
