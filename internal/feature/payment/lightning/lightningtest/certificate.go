package lightningtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"testing"
	"time"
)

// selfSigned makes a certificate like lnd's, and returns it also in PEM. That
// of package httptest is the same for every server, so it cannot test a pin.
func selfSigned() (*tls.Certificate, []byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "lightningtest"},
		NotBefore:             time.Now().Add(-time.Hour),
		NotAfter:              time.Now().AddDate(1, 0, 0),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		IsCA:                  true,
		BasicConstraintsValid: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, nil, err
	}
	pair := &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
	return pair, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), nil
}

// RenewCertificate makes n serve a new certificate, and writes it to the same file,
// as lnd does when its old one has expired.
func (n *Node) RenewCertificate(t testing.TB) {
	t.Helper()
	pair, text, err := selfSigned()
	if err == nil {
		err = os.WriteFile(n.certificateFile, text, 0o600)
	}
	if err != nil {
		t.Fatalf("make the Lightning node's certificate: %v", err)
	}
	n.tls.Store(&tls.Config{Certificates: []tls.Certificate{*pair}})
}
