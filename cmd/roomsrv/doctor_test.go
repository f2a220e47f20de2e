package main

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/datadir"
	"roomsrv/internal/store"
	"roomsrv/internal/testutil/roomtest"
)

func (s *shell) wantDiagnosis(parts ...string) {
	s.T.Helper()
	wantText(s.T, s.Fails("needs mending", "doctor"), parts...)
}

func portOf(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }

func TestDoctorOnTheDataDirectory(t *testing.T) {
	empty := newShell(t)
	empty.wantDiagnosis("FAIL data directory there is no room", "--data")
	empty.WantNoDirectory()

	r := roomtest.Start(t)
	sh := shellOf(t, r)
	wantText(t, sh.OK("doctor"), "ok store", "ok handshake "+r.Site.Address, "not from a public authority", "ok https "+r.Site.URL)
	r.SetMode(store.ModeRestricted)
	wantText(t, sh.OK("doctor", "--json"), "as a restricted room does")

	must(t, os.Chmod(r.Dir.File(datadir.SecretFile), 0o644))
	must(t, r.Close())
	sh.wantDiagnosis("secret is open to other users", "chmod -R go=", "FAIL daemon the room is not running", "systemctl")

	store, err := os.ReadFile(r.Dir.File(datadir.StoreFile))
	must(t, err)
	clear(store[len(store)/2:])
	must(t, os.WriteFile(r.Dir.File(datadir.StoreFile), store, 0o600))
	sh.wantDiagnosis("roomsrv restore FILE")
}

func TestDoctorOnTheNetwork(t *testing.T) {
	key := base64.StdEncoding.EncodeToString(make([]byte, 32))
	r, other := roomtest.Start(t, "--network-key", key), roomtest.Start(t, "--network-key", key)
	sh := shellOf(t, r)
	sh.wantDiagnosis("FAIL handshake", "--network-key")
	sh.OK("doctor", "--network-key", key)

	r.Restart("--public-ssb-port", portOf(other.Listeners.SSB.Addr().String()), "--public-https-port", portOf(other.Site.URL))
	wantText(t, sh.Fails("needs mending", "doctor", "--network-key", key), "another SSB server", "is not this room's website")
	must(t, other.Close())
	sh.wantDiagnosis("--public-ssb-port", "FAIL certificate", "--public-https-port", "firewall")
}

func TestDoctorOnAReverseProxy(t *testing.T) {
	for status, mend := range map[int]string{
		http.StatusForbidden: "X-Forwarded-Proto", http.StatusMisdirectedRequest: "Host header", http.StatusBadGateway: "--listen-proxy",
	} {
		proxy := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		defer proxy.Close()
		shellOf(t, roomtest.Start(t, "--public-https-port", portOf(proxy.URL))).wantDiagnosis(mend, "get a certificate for localhost")
	}
}

func TestDoctorOnACertificateThatWasNotRenewed(t *testing.T) {
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotBefore: time.Now().AddDate(0, 0, -88), NotAfter: time.Now().AddDate(0, 0, 2)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, alice.Key.Public(), alice.Key)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(alice.Key)
	must(t, err)
	save := func(kind string, der []byte) string {
		return tempFile(t, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	r := roomtest.Start(t, "--tls-cert", save("CERTIFICATE", cert), "--tls-key", save("PRIVATE KEY", key))
	shellOf(t, r).wantDiagnosis("FAIL certificate its last day is", "renew the certificate", "ok https")
}
