package biscuit

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// An Algorithm is a signature scheme.
type Algorithm uint32

// The algorithms, numbered as on the wire.
const (
	Ed25519   Algorithm = 0
	Secp256r1 Algorithm = 1 // ECDSA over NIST P-256 with SHA-256
)

// String returns the name that prefixes the algorithm's keys.
func (a Algorithm) String() string {
	switch a {
	case Ed25519:
		return "ed25519"
	case Secp256r1:
		return "secp256r1"
	default:
		return fmt.Sprintf("algorithm %d", uint32(a))
	}
}

const (
	secretSize    = 32 // for both algorithms
	privateSuffix = "-private"
)

// A PublicKey verifies signatures. Keys can be compared with ==. The zero
// PublicKey verifies nothing.
type PublicKey struct {
	algorithm Algorithm
	point     string // compressed, as on the wire
}

// ParsePublicKey reads "ed25519/HEX", "secp256r1/HEX" or bare hexadecimal,
// whose length tells the algorithm.
func ParsePublicKey(text string) (PublicKey, error) {
	algorithm, point, err := splitKey(text, "")
	if err != nil {
		return PublicKey{}, fmt.Errorf("public key: %w", err)
	}
	if !strings.Contains(text, "/") && len(point) == p256PointSize {
		algorithm = Secp256r1
	}
	return newPublicKey(algorithm, point)
}

func newPublicKey(algorithm Algorithm, point []byte) (PublicKey, error) {
	switch algorithm {
	case Ed25519:
		if len(point) != ed25519.PublicKeySize {
			return PublicKey{}, fmt.Errorf("public key has %d bytes, not %d", len(point), ed25519.PublicKeySize)
		}
	case Secp256r1:
		if _, err := decompressP256(point); err != nil {
			return PublicKey{}, err
		}
	default:
		return PublicKey{}, fmt.Errorf("unknown %v", algorithm)
	}
	return PublicKey{algorithm, string(point)}, nil
}

// String returns the key as biscuit-cli writes it, such as "ed25519/HEX".
func (k PublicKey) String() string { return fmt.Sprintf("%v/%x", k.algorithm, k.point) }

func (k PublicKey) verify(message, signature []byte) bool {
	if k.algorithm == Secp256r1 {
		return verifyP256([]byte(k.point), message, signature)
	}
	return len(k.point) == ed25519.PublicKeySize && ed25519.Verify([]byte(k.point), message, signature)
}

// A PrivateKey signs blocks.
type PrivateKey struct {
	public PublicKey
	secret []byte
	signer crypto.Signer
}

// GenerateKey returns a new random key.
func GenerateKey(algorithm Algorithm) (*PrivateKey, error) {
	if algorithm == Secp256r1 {
		return generateP256()
	}
	seed := make([]byte, secretSize)
	rand.Read(seed)
	return newPrivateKey(algorithm, seed)
}

// ParsePrivateKey reads "ed25519-private/HEX", "secp256r1-private/HEX" or bare
// hexadecimal, which is taken for Ed25519. Its errors never quote the text.
func ParsePrivateKey(text string) (*PrivateKey, error) {
	algorithm, secret, err := splitKey(text, privateSuffix)
	if err != nil {
		return nil, fmt.Errorf("private key: %w", err)
	}
	return newPrivateKey(algorithm, secret)
}

func newPrivateKey(algorithm Algorithm, secret []byte) (*PrivateKey, error) {
	if len(secret) != secretSize {
		return nil, fmt.Errorf("private key has %d bytes, not %d", len(secret), secretSize)
	}
	switch algorithm {
	case Ed25519:
		key := ed25519.NewKeyFromSeed(secret)
		return &PrivateKey{PublicKey{Ed25519, string(key[ed25519.SeedSize:])}, secret, key}, nil
	case Secp256r1:
		key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), secret)
		if err != nil {
			return nil, fmt.Errorf("private key: %w", err)
		}
		return wrapP256(key)
	default:
		return nil, fmt.Errorf("unknown %v", algorithm)
	}
}

// Public returns the key that verifies what k signs.
func (k *PrivateKey) Public() PublicKey { return k.public }

// Text returns the secret as biscuit-cli writes it, such as
// "ed25519-private/HEX".
func (k *PrivateKey) Text() string {
	return fmt.Sprintf("%v%s/%x", k.public.algorithm, privateSuffix, k.secret)
}

// String describes the key without its secret, in case it reaches a log.
func (k *PrivateKey) String() string { return "private key of " + k.public.String() }

func (k *PrivateKey) sign(message []byte) ([]byte, error) {
	var hash crypto.Hash // none: Ed25519 hashes the message itself
	if k.public.algorithm == Secp256r1 {
		hash = crypto.SHA256
	}
	signature, err := crypto.SignMessage(k.signer, rand.Reader, message, hash)
	if err != nil {
		return nil, fmt.Errorf("sign: %w", err)
	}
	return signature, nil
}

// splitKey reads "ALGORITHM<suffix>/HEX", or HEX alone as Ed25519.
func splitKey(text, suffix string) (Algorithm, []byte, error) {
	text = strings.TrimSpace(text)
	algorithm := Ed25519
	if prefix, digits, ok := strings.Cut(text, "/"); ok {
		switch prefix {
		case Ed25519.String() + suffix:
		case Secp256r1.String() + suffix:
			algorithm = Secp256r1
		default:
			return 0, nil, fmt.Errorf("expected the prefix %v%s/ or %v%s/", Ed25519, suffix, Secp256r1, suffix)
		}
		text = digits
	}
	key, err := hex.DecodeString(text)
	if err != nil {
		// The cause is left out because it quotes part of the key.
		return 0, nil, errors.New("expected pairs of hexadecimal digits")
	}
	return algorithm, key, nil
}
