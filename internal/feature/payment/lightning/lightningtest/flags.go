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
	flags := []string{"--lightning-kind", string(kind), "--lightning-url", c.URL}
	for name, content := range map[string][]byte{"tls-cert": c.Certificate, credential: c.Credential} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		flags = append(flags, "--lightning-"+name, path)
	}
	return flags
}
