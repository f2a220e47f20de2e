// Package certs gets the room its TLS certificates: from files, from an ACME
// authority, or signed by itself.
package certs

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"roomsrv/internal/config"
)

// A Source of certificates is safe for concurrent use.
type Source struct {
	TLS *tls.Config
	// SelfSigned is the file of the room's own certificate, if that is what it uses.
	SelfSigned string

	challenges func(fallback http.Handler) http.Handler
	prefetch   func()
}

// New returns the source that the settings ask for. It keeps what it gets or
// makes in dir. For ACME, allow says which hosts beside the domain may have a
// certificate.
func New(c *config.Config, dir string, allow func(ctx context.Context, host string) bool, log *slog.Logger) (*Source, error) {
	switch {
	case c.TLS.Cert != "":
		return fromFiles(c.TLS.Cert, c.TLS.Key, log)
	case IsSelfSigned(c):
		return selfSigned(dir, c.Hosts())
	default:
		return fromACME(c, dir, allow, log)
	}
}

// IsSelfSigned reports whether the room signs its own certificate: on request, or
// because no public authority would sign one for its domain.
func IsSelfSigned(c *config.Config) bool {
	if c.TLS.Cert != "" || c.ACME.Directory != "" && !c.TLS.SelfSigned {
		return false
	}
	_, err := netip.ParseAddr(c.Domain)
	top := c.Domain[strings.LastIndexByte(c.Domain, '.')+1:]
	return c.TLS.SelfSigned || err == nil || top == c.Domain ||
		slices.Contains([]string{"localhost", "local", "internal", "lan", "arpa", "onion", "test", "invalid", "example"}, top)
}

// AnswerChallenges wraps the handler of the plain HTTP listener.
func (s *Source) AnswerChallenges(fallback http.Handler) http.Handler {
	if s.challenges == nil {
		return fallback
	}
	return s.challenges(fallback)
}

// Prefetch starts getting the domain's certificate, so that the first visitor need
// not wait and a failure is logged early. The listeners must be serving.
func (s *Source) Prefetch() {
	if s.prefetch != nil {
		go s.prefetch()
	}
}

func serving(get func(*tls.ClientHelloInfo) (*tls.Certificate, error)) *tls.Config {
	return &tls.Config{GetCertificate: get, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}
}
