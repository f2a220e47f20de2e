package bolt11_test

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bech32"
	"roomsrv/internal/format/bolt11/bolt11test"
	"roomsrv/internal/testutil/must"
)

const signatureWords = 104

var field, wordsOf = bolt11test.Field, bolt11test.Words

// The key and the values of BOLT 11's example of a cup of coffee.
var (
	key    = [32]byte(must.Get(hex.DecodeString("e126f68f7eafcc8b74f54d269fe206be715000f94dac067d1c04a8ca3b2db734")))
	coffee = bolt11.Invoice{
		Network:       "bc",
		Amount:        250_000 * bolt11.Sat,
		PaymentHash:   [32]byte(must.Get(hex.DecodeString("0001020304050607080900010203040506070809000102030405060708090102"))),
		PaymentSecret: [32]byte(bytes.Repeat([]byte{0x11}, 32)),
		Description:   "1 cup coffee",
		Created:       time.Unix(1496314658, 0).UTC(),
		Expires:       time.Unix(1496314658+60, 0).UTC(),
		Payee:         [33]byte(must.Get(hex.DecodeString("03e7156ae33b0a208d0744199163177e909e80176e55d97a2f221ede0f934dd9ad"))),
	}
)

// Fields from which tests assemble invoices.
var (
	created     = bolt11test.Number(uint64(coffee.Created.Unix()), 7)
	hash        = field('p', wordsOf(coffee.PaymentHash[:]))
	secret      = field('s', wordsOf(coffee.PaymentSecret[:]))
	description = field('d', wordsOf([]byte(coffee.Description)))
	hashed      = field('h', make([]byte, 52))
	payee       = field('n', wordsOf(coffee.Payee[:]))
	least       = slices.Concat(hash, secret, description)
)

func assemble(prefix string, fields ...[]byte) string {
	return bolt11test.Sign(prefix, key, slices.Concat(created, slices.Concat(fields...)))
}

func feature(bit int) []byte {
	return field('9', append([]byte{1 << (bit % 5)}, make([]byte, bit/5)...))
}

// resign changes the signature of an invoice and mends its checksum.
func resign(text string, change func(signature []byte)) string {
	prefix, words, err := bech32.Decode(text)
	end := len(must.Get(words, err)) - signatureWords
	signature := bech32.Bytes(words[end:])
	change(signature)
	return bolt11test.Text(prefix, slices.Concat(words[:end], wordsOf(signature)))
}

// highS makes the other valid signature of the same message.
func highS(signature []byte) {
	var s secp256k1.ModNScalar
	s.SetByteSlice(signature[32:64])
	s.Negate().PutBytesUnchecked(signature[32:64])
	signature[64] ^= 1
}

// Signatures are deterministic, so the published checksums pin every character.
func TestSpecificationExamples(t *testing.T) {
	nonsense := coffee
	nonsense.Description = "ナンセンス 1杯"
	for checksum, inv := range map[string]bolt11.Invoice{"fna3rh": coffee, "573dxr": nonsense} {
		text := must.Get(bolt11test.Encode(inv, key))
		if !strings.HasPrefix(text, "lnbc2500u1pvjluez") || !strings.HasSuffix(text, checksum) {
			t.Errorf("Encode = %s, want the checksum %s", text, checksum)
		}
		for _, form := range []string{text, strings.ToUpper(text), resign(text, highS)} {
			if got, err := bolt11.Decode(form); err != nil || got != inv {
				t.Errorf("Decode(%s) = %+v, %v, want %+v", form, got, err, inv)
			}
		}
	}
}

func TestPrefixes(t *testing.T) {
	for prefix, want := range map[string]bolt11.Invoice{
		"lnbc":            {Network: "bc"},
		"lnbc2":           {Network: "bc", Amount: 200_000_000 * bolt11.Sat},
		"lntb20m":         {Network: "tb", Amount: 2_000_000 * bolt11.Sat},
		"lntbs1u":         {Network: "tbs", Amount: 100 * bolt11.Sat},
		"lnbcrt10n":       {Network: "bcrt", Amount: bolt11.Sat},
		"lnbc9678785340p": {Network: "bc", Amount: 967_878_534},
	} {
		got, err := bolt11.Decode(assemble(prefix, least))
		if err != nil || got.Network != want.Network || got.Amount != want.Amount {
			t.Errorf("%s: %q, %v, %v", prefix, got.Network, got.Amount, err)
		}
		if text := must.Get(bolt11test.Encode(got, key)); !strings.HasPrefix(text, prefix+"1") {
			t.Errorf("%s is written as %s", prefix, text)
		}
	}
}

func TestFields(t *testing.T) {
	for name, tc := range map[string]struct {
		text        string
		description string
	}{
		"named payee":       {assemble("lnbc", least, payee), coffee.Description},
		"unknown field":     {assemble("lnbc", field('l', []byte{1}), least), coffee.Description},
		"wrong lengths":     {assemble("lnbc", field('p', make([]byte, 51)), field('n', nil), least), coffee.Description},
		"second hash":       {assemble("lnbc", least, field('p', make([]byte, 52))), coffee.Description},
		"optional feature":  {assemble("lnbc", least, feature(99)), coffee.Description},
		"known feature":     {assemble("lnbc", least, feature(48)), coffee.Description},
		"hashed":            {assemble("lnbc", hash, secret, hashed), ""},
		"empty description": {assemble("lnbc", hash, secret, field('d', nil)), ""},
	} {
		want := coffee
		want.Amount, want.Description, want.Expires = 0, tc.description, coffee.Created.Add(time.Hour)
		if got, err := bolt11.Decode(tc.text); err != nil || got != want {
			t.Errorf("%s: %+v, %v, want %+v", name, got, err, want)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	good, named := assemble("lnbc", least), assemble("lnbc", least, payee)
	for text, want := range map[string]string{
		"":                               "separator",
		good + " ":                       "contains a space",
		good + "b":                       "bech32 alphabet",
		good + "x":                       "wrong checksum",
		"LN" + good[2:]:                  "mixes upper and lower case",
		strings.Repeat("q", 7090):        "limit of 7089",
		bolt11test.Text("lnbc", created): "too short",

		assemble("bc", least):              "unknown prefix",
		assemble("lnltc1m", least):         "unknown prefix",
		assemble("lnbc2500x", least):       "unknown multiplier",
		assemble("lnbc2500000001p", least): "whole number",
		assemble("lnbc0m", least):          "out of range",
		assemble("lnbc184467441", least):   "out of range",

		assemble("lnbc", least, []byte{1}):    "a field is cut short",
		assemble("lnbc", least, hash[:20]):    "field 'p' is cut short",
		assemble("lnbc", secret, description): "no payment hash",
		assemble("lnbc", hash, description):   "no payment secret",
		assemble("lnbc", hash, secret):        "either a description",
		assemble("lnbc", least, hashed):       "either a description",
		assemble("lnbc", least, feature(100)): "unknown feature 100",

		assemble("lnbc", field('d', []byte{31, 31}), least):   "not UTF-8",
		assemble("lnbc", least, field('x', make([]byte, 13))): "expiry is out of range",
		assemble("lnbc", least, field('n', make([]byte, 53))): "payee: ",

		resign(good, func(s []byte) { clear(s) }):   "recover payee",
		resign(good, func(s []byte) { s[64] = 4 }):  "recovery ID 4",
		resign(named, func(s []byte) { s[5] ^= 1 }): "not the payee's",
		resign(named, highS):                        "canonical",
	} {
		_, err := bolt11.Decode(text)
		must.Fail(t, err, want)
	}
}

func TestMsatString(t *testing.T) {
	for m, want := range map[bolt11.Msat]string{0: "0 sat", 1: "0.001 sat", 10_000: "10 sat", 10_500: "10.5 sat"} {
		if got := m.String(); got != want {
			t.Errorf("%d msat = %q, want %q", m, got, want)
		}
	}
}

// FuzzDecode also adds a valid checksum, which random input would never have.
func FuzzDecode(f *testing.F) {
	for _, text := range []string{must.Get(bolt11test.Encode(coffee, key)), assemble("lnbcrt10p", hash, secret, hashed, payee)} {
		prefix, words, err := bech32.Decode(text)
		f.Add(prefix, must.Get(words, err))
	}
	f.Fuzz(func(t *testing.T, prefix string, data []byte) {
		words := make([]byte, len(data))
		for i, b := range data {
			words[i] = b & 31
		}
		for _, text := range []string{prefix, bolt11test.Text(prefix, words)} {
			inv, err := bolt11.Decode(text)
			if err != nil {
				continue
			}
			inv.Payee = coffee.Payee
			if again := must.Get(bolt11.Decode(must.Get(bolt11test.Encode(inv, key)))); again != inv {
				t.Errorf("decoded %+v, then %+v", inv, again)
			}
		}
	})
}
