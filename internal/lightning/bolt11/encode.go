package bolt11

import (
	"errors"
	"fmt"
	"slices"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// Encode returns inv signed with a secp256k1 private key, which takes the
// place of inv.Payee. It refuses what [Decode] would refuse.
func Encode(inv Invoice, key [32]byte) (string, error) {
	description := bytesToWords([]byte(inv.Description))
	if len(description) > maxFieldWords {
		return "", fmt.Errorf("description has %d bytes, more than the limit of %d", len(inv.Description), maxFieldWords*5/8)
	}
	timestamp := numberToWords(uint64(inv.Created.Unix()), timestampWords)
	if len(timestamp) > timestampWords {
		return "", errors.New("time of creation is out of range")
	}
	text := sign("ln"+inv.Network+formatAmount(inv.Amount), key, slices.Concat(
		timestamp,
		field(tagPaymentSecret, bytesToWords(inv.PaymentSecret[:])),
		field(tagPaymentHash, bytesToWords(inv.PaymentHash[:])),
		field(tagDescription, description),
		field(tagExpiry, numberToWords(uint64(inv.Expires.Unix()-inv.Created.Unix()), 0)),
		field(tagFeatures, numberToWords(1<<featureVariableOnion|1<<featurePaymentSecret, 0)),
	))
	if _, err := Decode(text); err != nil {
		return "", err
	}
	return text, nil
}

func field(tag byte, value []byte) []byte {
	return slices.Concat([]byte{tag}, numberToWords(uint64(len(value)), fieldHeadWords-1), value)
}

func sign(prefix string, key [32]byte, words []byte) string {
	compact := ecdsa.SignCompact(secp256k1.PrivKeyFromBytes(key[:]), signedHash(prefix, words), true)
	signature := slices.Concat(compact[1:], []byte{compact[0] - compactOffset})
	return encodeBech32(prefix, slices.Concat(words, bytesToWords(signature)))
}
