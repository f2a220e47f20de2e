package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/config"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func served(t *testing.T, s *Source) *x509.Certificate {
	t.Helper()
	cert, err := s.TLS.GetCertificate(&tls.ClientHelloInfo{})
	must(t, err)
	return cert.Leaf
}

func allOwn(context.Context, string) (Host, bool) { return Host{IsOwn: true}, true }

func TestPrivateNames(t *testing.T) {
	for host, want := range map[string]bool{
		"localhost": true, "pi": true, "192.0.2.1": true, "::1": true, "room.local": true, "room.example": true,
		"example.org": false, "local.example.org": false,
	} {
		if IsPrivateName(host) != want {
			t.Errorf("%s: want %v", host, want)
		}
	}
}

func TestASelfSignedCertificateIsKeptWhileItFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, dir := config.New(), filepath.Join(t.TempDir(), "tls")
		start := func() *x509.Certificate {
			s, err := New(c, dir, nil, nil)
			must(t, err)
			return served(t, s)
		}
		first := start()
		must(t, first.VerifyHostname("fern.localhost"))
		if first.IsCA || !start().Equal(first) {
			t.Error("it is an authority, or a restart replaced it")
		}
		time.Sleep(selfSignedLife - renewBefore/2)
		if !start().NotAfter.After(first.NotAfter) {
			t.Error("it was not renewed")
		}
		c.Domain = "room.test"
		must(t, start().VerifyHostname("room.test"))

		running, err := New(c, dir, nil, nil)
		must(t, err)
		time.Sleep(selfSignedLife - renewBefore/2)
		if _, err := running.Check(t.Context()); err != nil || running.TimeLeft(t.Context()) != selfSignedLife {
			t.Errorf("it was not renewed while the room ran: %v", err)
		}
		must(t, running.Reload([]string{"room.test", "wiki.other.test"}))
		must(t, served(t, running).VerifyHostname("wiki.other.test"))
	})
}

func TestFilesAreReloaded(t *testing.T) {
	c, dir, log := config.New(), t.TempDir(), new(strings.Builder)
	c.TLS.Cert, c.TLS.Key = filepath.Join(dir, "cert"), filepath.Join(dir, "key")
	if _, err := New(c, "", nil, nil); err == nil || !strings.Contains(err.Error(), c.TLS.Cert) {
		t.Errorf("without the files: %v", err)
	}
	must(t, writeSelfSigned(c.TLS.Cert, c.TLS.Key, []string{"old.test"}))
	s, err := New(c, "", nil, slog.New(slog.NewTextHandler(log, nil)))
	must(t, err)

	// A renewal writes the certificate first, and the key a moment later.
	must(t, writeSelfSigned(c.TLS.Cert, c.TLS.Key+".new", []string{"renewed.test"}))
	for range 2 {
		must(t, served(t, s).VerifyHostname("old.test"))
	}
	if strings.Count(log.String(), "keeping the last certificate") != 1 {
		t.Errorf("the log: %s", log)
	}
	must(t, os.Rename(c.TLS.Key+".new", c.TLS.Key))
	must(t, served(t, s).VerifyHostname("renewed.test"))
}

func TestACMEIsTriedAgainAfterLongerAndLongerPauses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, log := config.New(), new(strings.Builder)
		c.ACME.Directory = "nowhere:" // which fails without a socket
		s, err := New(c, t.TempDir(), allOwn, slog.New(slog.NewTextHandler(log, nil)))
		must(t, err)
		time.Sleep(48 * time.Hour)
		must(t, s.Close())
		var pauses []string
		for line := range strings.Lines(log.String()) {
			_, pause, _ := strings.Cut(line, "retry=")
			pauses = append(pauses, strings.TrimSpace(pause))
		}
		if got := strings.Join(pauses, " "); got != "1m0s 10m0s 1h40m0s 24h0m0s 24h0m0s" {
			t.Errorf("the log:\n%s", log)
		}
	})
}
