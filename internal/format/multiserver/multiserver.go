// Package multiserver writes and dials the addresses by which SSB peers find a
// server, such as "net:room.example:8008~shs:KEY".
package multiserver

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"net"
	"strconv"
	"strings"

	"roomsrv/muxrpc"
	"roomsrv/secretstream"
	"roomsrv/ssb"
)

// An Address says where a server listens for TCP, and which key it has.
type Address struct {
	Host string // without brackets, even for IPv6
	Port int
	ID   ssb.ID
}

func (a Address) String() string {
	transport := "net"
	if IsOnion(a.Host) {
		transport = "onion"
	}
	return fmt.Sprintf("%s:%s:%d%s", transport, a.Host, a.Port, shs(a.ID))
}

// WebSocket returns the address of a server that takes WebSockets at an https
// URL.
func WebSocket(url string, id ssb.ID) string {
	return "wss" + strings.TrimPrefix(url, "https") + shs(id)
}

func shs(id ssb.ID) string { return "~shs:" + base64.StdEncoding.EncodeToString(id[:]) }

// Parse returns the first TCP address among those that text separates with ";", or else
// the first onion address.
func Parse(text string) (Address, error) {
	var onions []Address
	for part := range strings.SplitSeq(text, ";") {
		transport, rest, _ := strings.Cut(strings.TrimSpace(part), ":")
		address, ok := parseHostPortKey(rest)
		switch {
		case ok && transport == "net":
			return address, nil
		case ok && transport == "onion" && IsOnion(address.Host):
			onions = append(onions, address)
		}
	}
	if len(onions) > 0 {
		return onions[0], nil
	}
	return Address{}, fmt.Errorf("%.120q is not an address of the form net:HOST:PORT~shs:KEY", text)
}

// parseHostPortKey reads HOST:PORT~shs:KEY. An IPv6 host need not have brackets.
func parseHostPortKey(text string) (Address, bool) {
	hostPort, key, _ := strings.Cut(text, "~shs:")
	colon := strings.LastIndexByte(hostPort, ':')
	if colon < 0 {
		return Address{}, false
	}
	host := strings.Trim(hostPort[:colon], "[]")
	port, portErr := strconv.ParseUint(hostPort[colon+1:], 10, 16)
	id, idErr := ssb.ParseID(key)
	isHost := host != "" && !strings.Contains(host, "~") // which separates the parts of an address
	return Address{host, int(port), id}, isHost && portErr == nil && idErr == nil
}

// Dial connects to the server as the holder of key, and serves the connection
// until it is closed. The context bounds only the connecting.
func (a Address) Dial(
	ctx context.Context, network secretstream.NetworkKey, key ed25519.PrivateKey, config *muxrpc.Config,
) (*muxrpc.Conn, error) {
	raw, err := DialContext(ctx, "tcp", net.JoinHostPort(a.Host, strconv.Itoa(a.Port)))
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { raw.Close() })
	secure, err := secretstream.Client(raw, network, key, a.ID[:])
	if !stop() {
		err = fmt.Errorf("secret handshake: %w", ctx.Err())
	}
	if err != nil {
		raw.Close()
		return nil, err
	}
	conn := muxrpc.NewConn(secure, config)
	go func() { _ = conn.Serve() }() // a failure reaches the caller through its calls
	return conn, nil
}
