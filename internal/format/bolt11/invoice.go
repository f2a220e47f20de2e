// Package bolt11 reads Lightning invoices, as far as is needed to
// decide whether to pay one. Routes and fallback addresses are skipped: they
// are the paying node's business.
package bolt11

import (
	"crypto/sha256"
	"time"

	"roomsrv/internal/format/bolt11/bech32"
)

// An Invoice is a request for a payment.
type Invoice struct {
	Network       string // "bc" (mainnet), "tb" (testnet), "tbs" (signet) or "bcrt" (regtest)
	Amount        Msat   // zero if the payer chooses
	PaymentHash   [32]byte
	PaymentSecret [32]byte
	Description   string // the payee's words, not to be trusted; empty if only their hash is given
	Created       time.Time
	Expires       time.Time
	Payee         [33]byte // compressed public key
}

// The data part is timestamp ‖ tagged fields ‖ signature, in 5-bit words. A
// field is tag (1 word) ‖ length (2 words) ‖ value.
const (
	timestampWords = 7
	fieldHeadWords = 3
	signatureWords = 104 // R ‖ S ‖ recovery ID

	tagPaymentHash     = 1
	tagFeatures        = 5
	tagExpiry          = 6
	tagDescription     = 13
	tagPaymentSecret   = 16
	tagPayee           = 19
	tagDescriptionHash = 23

	defaultExpiry = time.Hour
)

// The compulsory feature bits that BOLT 9 allows in an invoice.
const (
	featureVariableOnion   = 8
	featurePaymentSecret   = 14
	featureMultiPart       = 16
	featureRouteBlinding   = 24
	featureAttributionData = 36
	featureMetadata        = 48
)

// compactOffset turns a recovery ID into the first byte of the secp256k1
// package's compact signature for a compressed key.
const compactOffset = 27 + 4

// signedHash returns what the payee signs.
func signedHash(prefix string, words []byte) []byte {
	hash := sha256.Sum256(append([]byte(prefix), bech32.Regroup(words, 5, 8)...))
	return hash[:]
}
