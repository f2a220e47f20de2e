// Package ssb holds the identity that the other packages share: a Secure
// Scuttlebutt ID, and the signatures made with it.
//
// An ID has several spellings. Read it with [ParseID] where it enters the program,
// and from there on compare the [ID], which also serves as a map key.
package ssb

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"strings"

	refs "github.com/ssbc/go-ssb-refs"
)

// An ID is an Ed25519 public key. Its text form is "@base64.ed25519".
type ID [ed25519.PublicKeySize]byte

// IDOf returns the ID that key stands for. It panics if key is not
// [ed25519.PrivateKeySize] bytes long.
func IDOf(key ed25519.PrivateKey) ID {
	if len(key) != ed25519.PrivateKeySize { // Public would turn a seed into an ID of zeros
		panic(fmt.Sprintf("ssb: the private key has %d bytes, and must have %d", len(key), ed25519.PrivateKeySize))
	}
	return ID(key.Public().(ed25519.PublicKey))
}

// ParseID reads an ID as people paste it: with space around it, without the "@"
// or the suffix, or as an ssb:feed URI. The error quotes the text, unless that is
// long enough to hold a private key.
func ParseID(text string) (ID, error) {
	key := strings.TrimSpace(text)
	for _, prefix := range []string{"ssb:feed/classic/", "ssb:feed/ed25519/", "ssb://feed/classic/", "ssb://feed/ed25519/"} {
		if rest, ok := strings.CutPrefix(key, prefix); ok {
			key, _ = url.PathUnescape(rest) // a failure leaves nothing, which is refused below
			break
		}
	}
	key = strings.TrimSuffix(strings.TrimPrefix(key, "@"), ".ed25519")
	key = fromURLSafe.Replace(strings.TrimSuffix(key, "="))
	ref, err := refs.ParseFeedRef("@" + key + "=.ed25519")
	if err != nil {
		if len(key) >= base64.RawStdEncoding.EncodedLen(ed25519.PrivateKeySize) {
			return ID{}, errors.New("that is not an SSB ID, as it is too long; never share a private key")
		}
		return ID{}, fmt.Errorf("%.60q is not an SSB ID, which is @, 44 characters of base64, and .ed25519", text)
	}
	return ID(ref.PubKey()), nil
}

var fromURLSafe = strings.NewReplacer("-", "+", "_", "/")

// String returns the text form.
func (id ID) String() string { return "@" + base64.StdEncoding.EncodeToString(id[:]) + ".ed25519" }

// MarshalText implements [encoding.TextMarshaler].
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads what [ParseID] does.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = ParseID(string(text))
	return err
}

// Verify reports whether id signed text.
func (id ID) Verify(text string, sig Signature) bool {
	return ed25519.Verify(id[:], []byte(text), sig[:])
}

// A Signature is an Ed25519 signature. Its text form is "base64.sig.ed25519".
type Signature [ed25519.SignatureSize]byte

const signatureSuffix = ".sig.ed25519"

// Sign signs text with key. It panics for the same keys as [IDOf].
func Sign(key ed25519.PrivateKey, text string) Signature {
	return Signature(ed25519.Sign(key, []byte(text)))
}

// ParseSignature reads a signature, with or without its suffix.
func ParseSignature(text string) (Signature, error) {
	raw, err := base64.StdEncoding.DecodeString(strings.TrimSuffix(text, signatureSuffix))
	if err != nil || len(raw) != ed25519.SignatureSize {
		return Signature{}, errors.New("a signature is 64 bytes in base64, followed by " + signatureSuffix)
	}
	return Signature(raw), nil
}

// String returns the text form.
func (s Signature) String() string { return base64.StdEncoding.EncodeToString(s[:]) + signatureSuffix }

// MarshalText implements [encoding.TextMarshaler].
func (s Signature) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what [ParseSignature] does.
func (s *Signature) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSignature(string(text))
	return err
}
