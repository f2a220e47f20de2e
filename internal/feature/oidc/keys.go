package oidc

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/go-jose/go-jose/v4"
	oidccrypto "github.com/zitadel/oidc/v3/pkg/crypto"

	"roomsrv/internal/datadir"
	"roomsrv/internal/datadir/keyfile"
)

const (
	// keyFile holds, in PEM, the private key that signs, and after a rotation also
	// the public half of the key before it. Its suffix puts it into backups.
	keyFile = "oidc" + datadir.KeySuffix
	keyBits = 2048
)

// A keySet is what the key file holds. It does not change.
type keySet struct {
	signing jose.JSONWebKey
	public  jose.JSONWebKeySet // the signing key comes first
}

// A keyStore reads the key file at each use, so that a rotation by another process
// takes effect at once. It is safe for concurrent use.
type keyStore struct {
	path string

	mu     sync.Mutex
	text   []byte // from which parsed was made
	parsed *keySet
}

// create makes the key file, unless it is there, and checks it.
func (s *keyStore) create() error {
	_, err := s.load()
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	text, err := generateKey()
	if err != nil {
		return err
	}
	return keyfile.WriteNew(s.path, text)
}

func (s *keyStore) load() (*keySet, error) {
	text, err := os.ReadFile(s.path)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.parsed != nil && bytes.Equal(text, s.text) {
		return s.parsed, nil
	}
	keys, err := parseKeys(text)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w; "+
			"restore it from a backup, or run 'roomsrv oidc rotate-key --drop-old'", s.path, err)
	}
	s.text, s.parsed = text, keys
	return keys, nil
}

// rotate replaces the signing key. With keepOld, what the old key has signed
// can still be verified until the next rotation.
func (s *keyStore) rotate(keepOld bool) error {
	text, err := generateKey()
	if err != nil {
		return err
	}
	if keepOld {
		old, err := s.load()
		if errors.Is(err, fs.ErrNotExist) {
			return errors.New("there is no key to rotate: the room makes its key once it has an [[oidc_client]]")
		} else if err != nil {
			return err
		}
		der, err := x509.MarshalPKIXPublicKey(old.signing.Public().Key)
		if err != nil {
			return err
		}
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...)
	}
	return keyfile.Replace(s.path, text)
}

func generateKey() ([]byte, error) {
	key, err := rsa.GenerateKey(rand.Reader, keyBits)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

func parseKeys(text []byte) (*keySet, error) {
	block, rest := pem.Decode(text)
	if block == nil {
		return nil, errors.New("it is not in PEM")
	}
	signing, err := parseKey(x509.ParsePKCS8PrivateKey, block.Bytes)
	if err != nil {
		return nil, err
	}
	public := []jose.JSONWebKey{signing.Public()}
	if block, _ := pem.Decode(rest); block != nil {
		old, err := parseKey(x509.ParsePKIXPublicKey, block.Bytes)
		if err != nil {
			return nil, err
		}
		public = append(public, old)
	}
	return &keySet{signing, jose.JSONWebKeySet{Keys: public}}, nil
}

// parseKey reads an RSA key, and names it by its thumbprint (RFC 7638).
func parseKey(parse func([]byte) (any, error), der []byte) (jose.JSONWebKey, error) {
	key, err := parse(der)
	if err != nil {
		return jose.JSONWebKey{}, err
	}
	jwk := jose.JSONWebKey{Key: key, Algorithm: string(jose.RS256), Use: "sig"}
	if _, isRSA := jwk.Public().Key.(*rsa.PublicKey); !isRSA {
		return jose.JSONWebKey{}, errors.New("it holds a key that is not RSA")
	}
	thumbprint, err := jwk.Thumbprint(crypto.SHA256)
	jwk.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	return jwk, err
}

// sign returns a JWT whose header has this typ.
func (k *keySet) sign(typ jose.ContentType, claims any) (string, error) {
	key := jose.SigningKey{Algorithm: jose.RS256, Key: k.signing}
	signer, err := jose.NewSigner(key, new(jose.SignerOptions).WithType(typ))
	if err != nil {
		return "", err
	}
	return oidccrypto.Sign(claims, signer)
}

// VerifySignature implements the KeySet with which package op checks an id_token_hint.
func (k *keySet) VerifySignature(_ context.Context, jws *jose.JSONWebSignature) ([]byte, error) {
	return jws.Verify(k.public)
}
