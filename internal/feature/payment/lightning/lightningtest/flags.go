package lightningtest

import (
	"os"
	"path/filepath"
	"testing"

	"roomsrv/internal/feature/payment/lightning"
)

// Flags returns the flags by which roomsrv reaches n as a node of the given kind.
func (n *Node) Flags(t testing.TB, kind lightning.Kind) []string {
	t.Helper()
	c, credential := n.Config(kind), "macaroon-file"
	if kind == lightning.CLN {
		credential = "rune-file"
	}
	path := filepath.Join(t.TempDir(), credential)
	if err := os.WriteFile(path, c.Credential, 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{
		"--lightning-kind", string(kind), "--lightning-url", c.URL,
		"--lightning-tls-cert", c.CertificateFile, "--lightning-" + credential, path,
	}
}
