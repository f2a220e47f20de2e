// Package secret makes the tokens that prove something by being known, such as
// session tokens and invite codes, and the hashes that are stored in their place.
package secret

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
)

// New returns 256 random bits as text that needs no escaping in a URL.
func New() string { return base64.RawURLEncoding.EncodeToString(Bytes(32)) }

// Bytes returns n random bytes.
func Bytes(n int) []byte {
	raw := make([]byte, n)
	_, _ = rand.Read(raw) // documented never to fail
	return raw
}

// Hash returns what is stored for token. A plain hash will do, since a token is
// too random to guess.
func Hash(token string) []byte {
	sum := sha256.Sum256([]byte(token))
	return sum[:]
}

// MAC returns the HMAC-SHA256 of the parts, which are joined with nothing between.
func MAC(key []byte, parts ...[]byte) []byte {
	mac := hmac.New(sha256.New, key)
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)
}
