package gate

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"testing"
	"time"
)

// newCertificate returns one for host, or for no host an authority's. Without a parent
// it is self-signed. All have the same key.
func newCertificate(t *testing.T, name, host string, parent *x509.Certificate) *x509.Certificate {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(time.Hour),
		IsCA: host == "", BasicConstraintsValid: true,
	}
	if host != "" {
		template.DNSNames = []string{host}
	}
	if parent == nil {
		parent = template
	}
	der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		t.Fatal(err)
	}
	return certificate
}

func TestAnAuthorityVouchesOnlyForTheUpstreamsHost(t *testing.T) {
	authority := newCertificate(t, "authority", "", nil)
	intermediate := newCertificate(t, "intermediate", "", authority)
	verify := trustOnly([]*x509.Certificate{authority}, "wiki.internal").VerifyConnection
	for _, c := range []struct {
		name      string
		chain     []*x509.Certificate
		isTrusted bool
	}{
		{"signed for the host", []*x509.Certificate{newCertificate(t, "a", "wiki.internal", authority)}, true},
		{"with a chain", []*x509.Certificate{newCertificate(t, "b", "wiki.internal", intermediate), intermediate}, true},
		{"signed for another host", []*x509.Certificate{newCertificate(t, "c", "blog.internal", authority)}, false},
		{"self-signed", []*x509.Certificate{newCertificate(t, "d", "wiki.internal", nil), authority}, false},
	} {
		err := verify(tls.ConnectionState{PeerCertificates: c.chain})
		if (err == nil) != c.isTrusted {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}
