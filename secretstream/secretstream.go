// Package secretstream secures a connection the way Secure Scuttlebutt does:
// the secret handshake proves both long-term keys, and box stream encrypts what
// follows.
//
// Dial or accept any [net.Conn], then pass it to [Client] or to
// [Server.Handshake]. Neither sets a deadline or closes the connection when it
// fails: the caller does both.
package secretstream

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
)

// Errors that callers may want to tell apart, with [errors.Is].
var (
	// ErrWrongNetwork means that the peer uses another network key, or does not
	// speak the secret handshake at all.
	ErrWrongNetwork = errors.New("the peer uses another network key")
	// ErrBadProof means that the peer did not prove its key, or that a client
	// expected another server.
	ErrBadProof = errors.New("the peer's proof of identity is wrong")
	// ErrDamagedBox means that bytes were changed or lost after the handshake.
	ErrDamagedBox = errors.New("a box is damaged")
)

// A NetworkKey keeps networks apart: only peers that share it can connect. Its
// text form is base64.
type NetworkKey [32]byte

// MainNetwork returns the key of the public SSB network.
func MainNetwork() NetworkKey {
	return NetworkKey{
		0xd4, 0xa1, 0xcb, 0x88, 0xa6, 0x6f, 0x02, 0xf8, 0xdb, 0x63, 0x5c, 0xe2, 0x64, 0x41, 0xcc, 0x5d,
		0xac, 0x1b, 0x08, 0x42, 0x0c, 0xea, 0xac, 0x23, 0x08, 0x39, 0xb7, 0x55, 0x84, 0x5a, 0x9f, 0xfb,
	}
}

// MarshalText implements [encoding.TextMarshaler].
func (k NetworkKey) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, k[:]), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (k *NetworkKey) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil || len(raw) != len(k) {
		return errors.New("a network key is 32 bytes in base64")
	}
	*k = NetworkKey(raw)
	return nil
}

// Client shakes hands over conn as the holder of key, with the server whose
// public key it must know beforehand.
func Client(conn net.Conn, network NetworkKey, key ed25519.PrivateKey, server ed25519.PublicKey) (*Conn, error) {
	s, err := newIdentity(network, key).clientHandshake(conn, server)
	if err != nil {
		return nil, fmt.Errorf("secret handshake: %w", err)
	}
	return newConn(conn, s), nil
}

// A Server answers handshakes. It is safe for concurrent use.
type Server struct{ identity identity }

// NewServer returns a Server that proves key to clients on network.
func NewServer(network NetworkKey, key ed25519.PrivateKey) *Server {
	return &Server{newIdentity(network, key)}
}

// Handshake answers the client on conn. Once the client has proved its key, and
// before the server proves its own, admit may refuse it by returning an error,
// which Handshake wraps. A nil admit lets everyone in.
func (s *Server) Handshake(conn net.Conn, admit func(client ed25519.PublicKey) error) (*Conn, error) {
	session, err := s.identity.serverHandshake(conn, admit)
	if err != nil {
		return nil, fmt.Errorf("secret handshake: %w", err)
	}
	return newConn(conn, session), nil
}

// identity is what one side brings to every handshake.
type identity struct {
	network NetworkKey
	signing ed25519.PrivateKey
	public  ed25519.PublicKey
	curve   *ecdh.PrivateKey // the signing key, for X25519
}
