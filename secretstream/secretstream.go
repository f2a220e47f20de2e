// Package secretstream secures a connection the way Secure Scuttlebutt does:
// the secret handshake proves both long-term keys, and box stream encrypts what
// follows.
//
// Dial or accept any [net.Conn], then pass it to [Client] or to
// [Server.Handshake]. Neither sets a deadline or closes the connection when it
// fails: the caller does both. Without a deadline, a peer that sends nothing holds
// the handshake for ever. After it, use only the [Conn] that it returns.
package secretstream

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"slices"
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
//
// A server gives no reason for a refusal, and hangs up. So a wrong network, a wrong
// server key and a client that is not admitted all come as an error of conn, such
// as [io.EOF].
func Client(conn net.Conn, network NetworkKey, key ed25519.PrivateKey, server ed25519.PublicKey) (*Conn, error) {
	if err := checkKey(key); err != nil {
		return nil, fmt.Errorf("secret handshake: %w", err)
	}
	s, err := newIdentity(network, key).clientHandshake(conn, slices.Clone(server))
	if err != nil {
		return nil, fmt.Errorf("secret handshake: %w", err)
	}
	return newConn(conn, s), nil
}

// A Server answers handshakes. Make one with [NewServer]. It is safe for
// concurrent use.
type Server struct{ identity identity }

// NewServer returns a Server that proves key to clients on network. It panics if
// key is not [ed25519.PrivateKeySize] bytes long.
func NewServer(network NetworkKey, key ed25519.PrivateKey) *Server {
	if err := checkKey(key); err != nil {
		panic("secretstream: " + err.Error())
	}
	return &Server{newIdentity(network, key)}
}

// Handshake answers the client on conn. Once the client has proved its key, and
// before the server proves its own, admit may refuse it by returning an error,
// which Handshake wraps. A nil admit lets everyone in. A client that fails by
// itself gives [ErrWrongNetwork], [ErrBadProof] or an error of conn.
func (s *Server) Handshake(conn net.Conn, admit func(client ed25519.PublicKey) error) (*Conn, error) {
	session, err := s.identity.serverHandshake(conn, admit)
	if err != nil {
		return nil, fmt.Errorf("secret handshake: %w", err)
	}
	return newConn(conn, session), nil
}

func checkKey(key ed25519.PrivateKey) error {
	if len(key) != ed25519.PrivateKeySize {
		return fmt.Errorf("the private key has %d bytes, and must have %d", len(key), ed25519.PrivateKeySize)
	}
	return nil
}
