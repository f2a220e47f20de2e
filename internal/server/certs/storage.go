package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"sync"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3/acme"

	"roomsrv/internal/datadir/keyfile"
)

// storage is certmagic's, in one directory. It writes files as the rest of the data
// directory does, and locks in memory, since only one daemon runs there.
type storage struct {
	certmagic.Storage
	dir   string
	locks sync.Map // name → a channel that is full while the lock is held
}

func newStorage(dir string) *storage {
	return &storage{Storage: &certmagic.FileStorage{Path: dir}, dir: dir}
}

func (s *storage) Store(_ context.Context, key string, value []byte) error {
	file := filepath.Join(s.dir, key)
	if err := keyfile.Mkdir(filepath.Dir(file)); err != nil {
		return err
	}
	return keyfile.Replace(file, value)
}

func (s *storage) Lock(ctx context.Context, name string) error {
	select {
	case s.lock(name) <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *storage) Unlock(_ context.Context, name string) error {
	<-s.lock(name)
	return nil
}

func (s *storage) lock(name string) chan struct{} {
	lock, _ := s.locks.LoadOrStore(name, make(chan struct{}, 1))
	return lock.(chan struct{})
}

// leafOf returns a host's stored certificate, or nil.
func (s *storage) leafOf(ctx context.Context, host string) *x509.Certificate {
	text, _ := s.Load(ctx, certmagic.StorageKeys.SiteCert(issuerKey, host)) // no file holds no certificate
	leaf, _ := parseLeaf(text)
	return leaf
}

func (s *storage) deleteCertificate(ctx context.Context, host string) error {
	return s.Delete(ctx, certmagic.StorageKeys.CertsSitePrefix(issuerKey, host))
}

// adoptOldFile takes over HOST.pem, in which the first release kept a key and its chain,
// if that is newer than what is stored. The file stays, for a return to that release.
func (s *storage) adoptOldFile(ctx context.Context, host string) error {
	text, _ := os.ReadFile(filepath.Join(s.dir, host+".pem")) // most hosts have none
	old, err := tls.X509KeyPair(text, text)
	if err != nil {
		return nil //nolint:nilerr // there is nothing to take over
	}
	if stored := s.leafOf(ctx, host); stored != nil && !old.Leaf.NotBefore.After(stored.NotBefore) {
		return nil
	}
	key, keyErr := certmagic.PEMEncodePrivateKey(old.PrivateKey)
	issuerData, issuerErr := json.Marshal(acme.Certificate{RenewalInfo: defaultRenewalInfo(old.Leaf)})
	meta, metaErr := json.Marshal(certmagic.CertificateResource{SANs: []string{host}, IssuerData: issuerData})
	if err := errors.Join(keyErr, issuerErr, metaErr); err != nil {
		return err
	}
	keys := certmagic.StorageKeys
	return errors.Join(
		s.Store(ctx, keys.SitePrivateKey(issuerKey, host), key),
		s.Store(ctx, keys.SiteMeta(issuerKey, host), meta),
		s.Store(ctx, keys.SiteCert(issuerKey, host), encodeChain(old.Certificate...)),
	)
}
