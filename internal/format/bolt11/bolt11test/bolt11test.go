// Package bolt11test writes Lightning invoices for tests. The room only reads them.
package bolt11test

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bech32"
)

// Encode returns inv signed with a secp256k1 private key, which takes the place of
// inv.Payee, and with any further fields. It refuses what [bolt11.Decode] would refuse.
func Encode(inv bolt11.Invoice, key [32]byte, fields ...[]byte) (string, error) {
	const maxDescription = 1023 * 5 / 8
	if len(inv.Description) > maxDescription {
		return "", fmt.Errorf("description has %d bytes, more than the limit of %d", len(inv.Description), maxDescription)
	}
	text := Sign("ln"+inv.Network+amount(inv.Amount), key, slices.Concat(
		Number(uint64(inv.Created.Unix()), 7),
		Field('s', Words(inv.PaymentSecret[:])),
		Field('p', Words(inv.PaymentHash[:])),
		Field('d', Words([]byte(inv.Description))),
		Field('x', Number(uint64(inv.Expires.Unix()-inv.Created.Unix()), 0)),
		Field('9', Number(1<<8|1<<14, 0)), // the features var_onion_optin and payment_secret
		slices.Concat(fields...),
	))
	_, err := bolt11.Decode(text)
	return text, err
}

// amount writes m with the largest multiplier that leaves a whole number.
func amount(m bolt11.Msat) string {
	if m == 0 {
		return ""
	}
	unit := 100_000_000 * bolt11.Sat
	for _, suffix := range []string{"", "m", "u", "n"} {
		if m%unit == 0 {
			return fmt.Sprintf("%d%s", m/unit, suffix)
		}
		unit /= 1000
	}
	return fmt.Sprintf("%d0p", m)
}

// Field returns a tagged field, named by its letter.
func Field(tag byte, value []byte) []byte {
	return slices.Concat([]byte{byte(strings.IndexByte(bech32.Alphabet, tag))}, Number(uint64(len(value)), 2), value)
}

// Sign returns an invoice with any prefix and data.
func Sign(prefix string, key [32]byte, words []byte) string {
	hash := sha256.Sum256(append([]byte(prefix), bech32.Regroup(words, 5, 8)...))
	compact := ecdsa.SignCompact(secp256k1.PrivKeyFromBytes(key[:]), hash[:], true)
	recoveryID := (compact[0] - 27) & 3
	return Text(prefix, slices.Concat(words, Words(append(compact[1:], recoveryID))))
}

// Text returns words in bech32, with their checksum.
func Text(prefix string, words []byte) string {
	sum := bech32.Polymod(prefix, slices.Concat(words, make([]byte, bech32.ChecksumWords))) ^ 1
	text := []byte(prefix + "1")
	for _, w := range slices.Concat(words, Number(uint64(sum), bech32.ChecksumWords)) {
		text = append(text, bech32.Alphabet[w])
	}
	return string(text)
}

// Words cuts bytes into words.
func Words(b []byte) []byte { return bech32.Regroup(b, 8, 5) }

// Number writes n big-endian, in at least the given number of words.
func Number(n uint64, atLeast int) []byte {
	var words []byte
	for ; n > 0 || len(words) < atLeast; n >>= 5 {
		words = append(words, byte(n&31))
	}
	slices.Reverse(words)
	return words
}
