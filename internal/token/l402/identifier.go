package l402

import (
	"encoding/binary"
	"fmt"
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
	TokenID     [32]byte // random
}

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
