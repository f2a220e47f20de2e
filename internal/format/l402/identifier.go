package l402

import (
	"encoding/binary"
	"fmt"

	"roomsrv/internal/secret"
)

// An encoded identifier is version (2 bytes, big-endian) ‖ payment hash ‖ token ID.
const (
	identifierVersion = 0
	identifierSize    = 2 + 32 + 32
)

// An Identifier names a token and ties it to an invoice. It stays the same
// when a holder adds caveats, and is no secret.
type Identifier struct {
	PaymentHash [32]byte
	TokenID     [32]byte // the number of uses (8 bytes, big-endian) ‖ random bytes
}

// newIdentifier signs the uses here, and not in a caveat: no holder may change them,
// and npm's macaroon cannot write more than three caveats.
func newIdentifier(paymentHash [32]byte, uses int) Identifier {
	id := Identifier{PaymentHash: paymentHash, TokenID: [32]byte(secret.Bytes(32))}
	binary.BigEndian.PutUint64(id.TokenID[:], uint64(uses))
	return id
}

func (id Identifier) uses() int { return int(binary.BigEndian.Uint64(id.TokenID[:])) }

func (id Identifier) encode() []byte {
	b := binary.BigEndian.AppendUint16(make([]byte, 0, identifierSize), identifierVersion)
	b = append(b, id.PaymentHash[:]...)
	return append(b, id.TokenID[:]...)
}

func parseIdentifier(b []byte) (Identifier, error) {
	if len(b) != identifierSize {
		return Identifier{}, fmt.Errorf("identifier has %d bytes, want %d", len(b), identifierSize)
	}
	if version := binary.BigEndian.Uint16(b); version != identifierVersion {
		return Identifier{}, fmt.Errorf("identifier has the unknown version %d", version)
	}
	return Identifier{PaymentHash: [32]byte(b[2:]), TokenID: [32]byte(b[2+32:])}, nil
}
