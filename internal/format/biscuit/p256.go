package biscuit

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
)

// Points are in the forms of SEC 1, section 2.3.3: compressed as 02 or 03 (for
// an even or odd y) and x; uncompressed as 04, x and y.
const (
	p256CoordinateSize = 32
	p256PointSize      = 1 + p256CoordinateSize
)

func generateP256() (*PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, fmt.Errorf("generate key: %w", err)
	}
	return wrapP256(key)
}

func wrapP256(key *ecdsa.PrivateKey) (*PrivateKey, error) {
	secret, err := key.Bytes()
	if err != nil {
		return nil, fmt.Errorf("encode private key: %w", err)
	}
	point, err := key.PublicKey.Bytes()
	if err != nil {
		return nil, fmt.Errorf("encode public key: %w", err)
	}
	point[0] = 2 + point[len(point)-1]&1
	return &PrivateKey{PublicKey{Secp256r1, string(point[:p256PointSize])}, secret, key}, nil
}

func decompressP256(compressed []byte) (*ecdsa.PublicKey, error) {
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), compressed)
	if x == nil {
		return nil, errors.New("public key is not a compressed point of secp256r1")
	}
	point := make([]byte, p256PointSize+p256CoordinateSize)
	point[0] = 4
	x.FillBytes(point[1:p256PointSize])
	y.FillBytes(point[p256PointSize:])
	return ecdsa.ParseUncompressedPublicKey(elliptic.P256(), point)
}

func verifyP256(point, message, signature []byte) bool {
	key, err := decompressP256(point)
	digest := sha256.Sum256(message)
	return err == nil && ecdsa.VerifyASN1(key, digest[:], signature)
}

// twinSignature returns (r, -s) if signature is an ECDSA signature (r, s).
// Anyone can compute it, and it is valid for the same key and message.
func twinSignature(signature []byte) ([]byte, bool) {
	var sig struct{ R, S *big.Int }
	if rest, err := asn1.Unmarshal(signature, &sig); err != nil || len(rest) > 0 {
		return nil, false
	}
	sig.S.Sub(elliptic.P256().Params().N, sig.S)
	twin, err := asn1.Marshal(sig)
	return twin, err == nil
}
