package l402

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"gopkg.in/macaroon.v2"

	"roomsrv/internal/secret"
)

const (
	location     = "lsat" // what clients are used to; it is not signed
	rootKeyLabel = "l402 root key"
)

// An Issuer mints tokens and verifies them. It is safe for concurrent use.
type Issuer struct {
	key [32]byte
}

// NewIssuer returns the issuer with the given random key. Tokens stay valid
// for as long as the key stays the same.
func NewIssuer(key [32]byte) *Issuer {
	return &Issuer{key: key}
}

func (i *Issuer) rootKey(id Identifier) []byte {
	return secret.MAC(i.key[:], []byte(rootKeyLabel), id.encode())
}

// Mint returns a challenge to pay invoice, a BOLT 11 string with the given
// payment hash, for a new token on the given terms.
func (i *Issuer) Mint(invoice string, paymentHash [32]byte, terms Terms) (Challenge, error) {
	if err := checkInvoice(invoice); err != nil {
		return Challenge{}, err
	}
	caveats, err := terms.caveats()
	if err != nil {
		return Challenge{}, err
	}
	id := newIdentifier(paymentHash, terms.Uses)
	m, err := macaroon.New(i.rootKey(id), id.encode(), location, macaroon.V2)
	if err != nil {
		return Challenge{}, fmt.Errorf("make macaroon: %w", err)
	}
	for _, caveat := range caveats {
		if err := m.AddFirstPartyCaveat([]byte(caveat)); err != nil {
			return Challenge{}, fmt.Errorf("add caveat: %w", err)
		}
	}
	data, err := m.MarshalBinary()
	if err != nil {
		return Challenge{}, fmt.Errorf("encode macaroon: %w", err)
	}
	// Nobody should pay for a token that is beyond our own limits.
	if _, _, err := decodeMacaroon(data); err != nil {
		return Challenge{}, err
	}
	return Challenge{ID: id, Macaroon: data, Invoice: invoice}, nil
}

// A Token is a credential that was found authentic, paid and sufficient.
type Token struct {
	ID Identifier
	// Uses is how many it was minted with, or 0 for any number. The caller counts them.
	Uses int
	// Expires is the expiry that the token was minted with. A count of its
	// uses, or its revocation, must be kept until then.
	Expires time.Time
	// Deadline is when this copy stops working: at Expires, or earlier if a
	// holder said so.
	Deadline time.Time
}

// Verify returns the token in c if that allows a at the time now. Otherwise the
// error says why not, in words fit for the client, and the answer should be a
// new challenge.
//
// Caveats that a holder added count like the issuer's own, except that a
// third-party caveat is always refused.
func (i *Issuer) Verify(c Credential, a Access, now time.Time) (Token, error) {
	caveats, err := c.macaroon.VerifySignature(i.rootKey(c.id), nil)
	if err != nil {
		return Token{}, fmt.Errorf("token does not verify: %w", err)
	}
	if sha256.Sum256(c.preimage[:]) != c.id.PaymentHash {
		return Token{}, errors.New("preimage is not that of the token's invoice")
	}
	s := scope{service: a.Service}
	for _, caveat := range caveats {
		if err := s.narrow(caveat); err != nil {
			return Token{}, err
		}
	}
	expires, deadline, err := s.allows(a, now)
	if err != nil {
		return Token{}, err
	}
	return Token{ID: c.id, Uses: c.id.uses(), Expires: expires, Deadline: deadline}, nil
}
