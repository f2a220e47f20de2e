package flymacaroon

import (
	"crypto/cipher"
	"crypto/hmac"
	"encoding/base64"

	"golang.org/x/crypto/chacha20poly1305"

	"roomsrv/internal/secret"
)

// KeySize is the length of a [Key] in bytes.
const KeySize = 32

// A Key is a secret: a first party's root key, or the key that it shares with
// a third party.
type Key [KeySize]byte

// NewKey returns a random key.
func NewKey() Key {
	return Key(secret.Bytes(KeySize))
}

// Base64 returns the key as a key file holds it.
func (k Key) Base64() string {
	return base64.StdEncoding.EncodeToString(k[:])
}

func (k Key) equal(other Key) bool {
	return hmac.Equal(k[:], other[:])
}

// seal returns a box: a random nonce, then the ciphertext and its tag.
func (k Key) seal(plaintext []byte, random entropy) []byte {
	nonce := random(chacha20poly1305.NonceSize)
	return k.aead().Seal(nonce, nonce, plaintext, nil)
}

// open returns the content of a box, and whether k is the key that sealed it.
func (k Key) open(box []byte) ([]byte, bool) {
	const n = chacha20poly1305.NonceSize
	if len(box) < n {
		return nil, false
	}
	plaintext, err := k.aead().Open(nil, box[:n], box[n:], nil)
	return plaintext, err == nil
}

func (k Key) aead() cipher.AEAD {
	aead, err := chacha20poly1305.New(k[:])
	if err != nil {
		panic(err) // a Key has the right length by its type
	}
	return aead
}

// sign returns a Key because each signature in a macaroon keys the next.
func sign(key, message []byte) Key { return Key(secret.MAC(key, message)) }

// entropy returns n fresh bytes. It is secret.Bytes except in test vectors.
type entropy func(n int) []byte
