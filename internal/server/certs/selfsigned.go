package certs

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net"
	"path/filepath"
	"slices"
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
func selfSigned(dir string, hosts []string) (*Source, error) {
	certFile, keyFile := filepath.Join(dir, SelfSignedFile), filepath.Join(dir, "self-signed.key")
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil || time.Until(pair.Leaf.NotAfter) < renewBefore ||
		slices.ContainsFunc(hosts, func(host string) bool { return pair.Leaf.VerifyHostname(host) != nil }) {
		if err = writeSelfSigned(certFile, keyFile, hosts); err == nil {
			pair, err = tls.LoadX509KeyPair(certFile, keyFile)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("making a certificate: %w", err)
	}
	get := func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return &pair, nil }
	return &Source{TLS: serving(get), SelfSigned: certFile}, nil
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
