package certs

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/datadir/keyfile"
)

// SelfSignedFile is the name of the room's own certificate in its directory.
const SelfSignedFile = "self-signed.crt"

const (
	selfSignedLife = 800 * 24 * time.Hour // Apple's systems trust none for longer than 825 days
	renewBefore    = 90 * 24 * time.Hour
)

// selfSigned keeps one certificate for as long as it fits, so that a browser that
// was told to trust it goes on doing so.
type selfSigned struct {
	certFile, keyFile string

	mu      sync.Mutex
	hosts   []string
	current *tls.Certificate
}

func fromSelfSigned(dir string, hosts []string) (*Source, error) {
	s := &selfSigned{certFile: filepath.Join(dir, SelfSignedFile), keyFile: filepath.Join(dir, "self-signed.key")}
	if err := s.reload(hosts); err != nil {
		return nil, err
	}
	source := newSource(s)
	source.SelfSigned = s.certFile
	return source, nil
}

func (s *selfSigned) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current, nil
}

// statuses also renews, since it is called regularly.
func (s *selfSigned) statuses(context.Context) []status {
	s.mu.Lock()
	defer s.mu.Unlock()
	var err error
	if !s.fitsLocked(s.current.Leaf) {
		err = s.loadLocked()
	}
	return []status{{host: s.hosts[0], leaf: s.current.Leaf, err: err}}
}

func (s *selfSigned) reload(hosts []string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hosts = hosts
	return s.loadLocked()
}

func (*selfSigned) close() {}

func (s *selfSigned) fitsLocked(leaf *x509.Certificate) bool {
	lacks := func(host string) bool { return leaf.VerifyHostname(host) != nil }
	return time.Until(leaf.NotAfter) >= renewBefore && !slices.ContainsFunc(s.hosts, lacks)
}

func (s *selfSigned) loadLocked() error {
	pair, err := tls.LoadX509KeyPair(s.certFile, s.keyFile)
	if err != nil || !s.fitsLocked(pair.Leaf) {
		err = writeSelfSigned(s.certFile, s.keyFile, s.hosts)
		if err == nil {
			pair, err = tls.LoadX509KeyPair(s.certFile, s.keyFile)
		}
	}
	if err != nil {
		return fmt.Errorf("making a certificate: %w", err)
	}
	s.current = &pair
	return nil
}

func writeSelfSigned(certFile, keyFile string, hosts []string) error {
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "roomsrv, self-signed"},
		NotBefore:   time.Now().Add(-time.Hour),
		NotAfter:    time.Now().Add(selfSignedLife),
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},

		BasicConstraintsValid: true, // and not a CA: trusting it trusts nothing else
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host, "*."+host)
		}
	}
	key, err := newKey()
	if err != nil {
		return err
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	keyPEM, err := encodeKey(key)
	if err != nil {
		return err
	}
	if err := keyfile.Mkdir(filepath.Dir(certFile)); err != nil {
		return err
	}
	if err := keyfile.Replace(keyFile, keyPEM); err != nil {
		return err
	}
	return keyfile.Replace(certFile, encodeChain(cert))
}
