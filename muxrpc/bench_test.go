package muxrpc

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
)

// BenchmarkRelay passes frames between two loopback sockets. There is no
// encryption, so that the cost of queueing and writing stands out.
func BenchmarkRelay(b *testing.B) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	connect := func(config *Config) (rawPeer, served) {
		near := must(net.Dial("tcp", listener.Addr().String()))
		b.Cleanup(func() { near.Close() })
		return rawPeer{near, b}, serve(b, must(listener.Accept()), config)
	}
	bob, toBob := connect(nil)
	alice, _ := connect(&Config{Methods: Methods{
		"dial": Duplex(func(_ *Request, s *Stream) error { return s.Relay(toBob.Conn, func() {}, "ring") }),
	}})
	alice.send(flagStream|flagJSON, 1, `{"name":["dial"],"type":"duplex"}`)
	bob.expect(flagStream|flagJSON, 1, "ring")

	batch := bytes.Repeat(frame(flagStream, 1, strings.Repeat("x", 4096)), 256)
	back := make([]byte, len(batch))
	b.SetBytes(int64(len(batch)))
	for b.Loop() {
		go func() { _, _ = alice.Write(batch) }()
		must(io.ReadFull(bob, back))
	}
}
