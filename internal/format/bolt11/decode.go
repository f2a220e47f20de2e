package bolt11

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"roomsrv/internal/format/bolt11/bech32"
)

const (
	maxLength      = 7089 // characters; the most that any QR code holds, and lnd's limit too
	maxExpiryWords = 7    // over a thousand years
)

var (
	networks      = []string{"bc", "tb", "tbs", "bcrt"}
	knownFeatures = []int{
		featureVariableOnion, featurePaymentSecret, featureMultiPart,
		featureRouteBlinding, featureAttributionData, featureMetadata,
	}
	// fixedWords is the length of each field that has only one.
	fixedWords = map[byte]int{tagPaymentHash: 52, tagPaymentSecret: 52, tagDescriptionHash: 52, tagPayee: 53}
)

// Decode reads an invoice of at most 7,089 characters and checks its
// signature. It does not check whether the invoice has expired.
//
// Most invoices do not name their payee, whose key is then recovered from the
// signature. Altering such an invoice yields another Payee, not an error.
func Decode(text string) (Invoice, error) {
	inv, err := decode(text)
	if err != nil {
		return Invoice{}, fmt.Errorf("invalid invoice: %w", err)
	}
	return inv, nil
}

func decode(text string) (inv Invoice, err error) {
	if len(text) > maxLength {
		return Invoice{}, fmt.Errorf("%d characters, more than the limit of %d", len(text), maxLength)
	}
	prefix, words, err := bech32.Decode(text)
	if err != nil {
		return Invoice{}, err
	}
	inv.Network, inv.Amount, err = parsePrefix(prefix)
	if err != nil {
		return Invoice{}, err
	}
	if len(words) < timestampWords+signatureWords {
		return Invoice{}, errors.New("too short for a timestamp and a signature")
	}
	signed, signature := words[:len(words)-signatureWords], words[len(words)-signatureWords:]
	inv.Created = time.Unix(bech32.Number(signed[:timestampWords]), 0).UTC()
	fields, err := splitFields(signed[timestampWords:])
	if err != nil {
		return Invoice{}, err
	}
	if err := inv.setFields(fields); err != nil {
		return Invoice{}, err
	}
	inv.Payee, err = signer(bech32.Bytes(signature), signedHash(prefix, signed), bech32.Bytes(fields[tagPayee]))
	return inv, err
}

// parsePrefix reads "ln" ‖ network ‖ amount.
func parsePrefix(prefix string) (network string, amount Msat, err error) {
	end := strings.IndexAny(prefix, "0123456789")
	if end < 0 {
		end = len(prefix)
	}
	network, ok := strings.CutPrefix(prefix[:end], "ln")
	if !ok || !slices.Contains(networks, network) {
		return "", 0, fmt.Errorf("unknown prefix %.20q", prefix[:end])
	}
	amount, err = parseAmount(prefix[end:])
	return network, amount, err
}

// splitFields returns the first value under each tag. A value of the wrong
// length is skipped, as in BOLT 11's example of fields to ignore.
func splitFields(words []byte) (map[byte][]byte, error) {
	fields := make(map[byte][]byte)
	for len(words) > 0 {
		if len(words) < fieldHeadWords {
			return nil, errors.New("a field is cut short")
		}
		tag, end := words[0], fieldHeadWords+int(bech32.Number(words[1:fieldHeadWords]))
		if len(words) < end {
			return nil, fmt.Errorf("field %q is cut short", bech32.Alphabet[tag])
		}
		value := words[fieldHeadWords:end]
		words = words[end:]
		if want, fixed := fixedWords[tag]; fields[tag] == nil && (!fixed || len(value) == want) {
			fields[tag] = value
		}
	}
	return fields, nil
}

func (inv *Invoice) setFields(fields map[byte][]byte) error {
	inv.Description = string(bech32.Bytes(fields[tagDescription]))
	switch {
	case fields[tagPaymentHash] == nil:
		return errors.New("no payment hash")
	case fields[tagPaymentSecret] == nil:
		return errors.New("no payment secret")
	case (fields[tagDescription] == nil) == (fields[tagDescriptionHash] == nil):
		return errors.New("needs either a description or its hash")
	case !utf8.ValidString(inv.Description):
		return errors.New("description is not UTF-8")
	case len(fields[tagExpiry]) > maxExpiryWords:
		return errors.New("expiry is out of range")
	}
	inv.PaymentHash = [32]byte(bech32.Bytes(fields[tagPaymentHash]))
	inv.PaymentSecret = [32]byte(bech32.Bytes(fields[tagPaymentSecret]))
	inv.Expires = inv.Created.Add(defaultExpiry)
	if expiry := fields[tagExpiry]; expiry != nil {
		inv.Expires = time.Unix(inv.Created.Unix()+bech32.Number(expiry), 0).UTC()
	}
	return checkFeatures(fields[tagFeatures])
}

// checkFeatures refuses unknown even bits. Odd ones are optional.
func checkFeatures(words []byte) error {
	for bit := 0; bit < 5*len(words); bit += 2 {
		set := words[len(words)-1-bit/5]>>(bit%5)&1 == 1
		if set && !slices.Contains(knownFeatures, bit) {
			return fmt.Errorf("requires the unknown feature %d", bit)
		}
	}
	return nil
}

// signer returns the key that signed hash: the named one, which it checks, or
// else the one recovered from the signature.
func signer(signature, hash, named []byte) ([33]byte, error) {
	rs, recoveryID := signature[:64], signature[64]
	if len(named) > 0 {
		return [33]byte(named), verify(rs, hash, named)
	}
	if recoveryID > 3 {
		return [33]byte{}, fmt.Errorf("signature has the recovery ID %d", recoveryID)
	}
	key, _, err := ecdsa.RecoverCompact(slices.Concat([]byte{compactOffset + recoveryID}, rs), hash)
	if err != nil {
		return [33]byte{}, fmt.Errorf("recover payee: %w", err)
	}
	return [33]byte(key.SerializeCompressed()), nil
}

func verify(rs, hash, payee []byte) error {
	key, err := secp256k1.ParsePubKey(payee)
	if err != nil {
		return fmt.Errorf("payee: %w", err)
	}
	var r, s secp256k1.ModNScalar
	if r.SetByteSlice(rs[:32]) || s.SetByteSlice(rs[32:]) || s.IsOverHalfOrder() {
		return errors.New("signature is not in its canonical form")
	}
	if !ecdsa.NewSignature(&r, &s).Verify(hash, key) {
		return errors.New("signature is not the payee's")
	}
	return nil
}
