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

	keeper *keeper // nil without ACME
}

// New returns the source that the settings ask for. It keeps what it gets or
// makes in dir. For ACME, allow says which hosts may have a certificate, and the
// domain's is ordered at once: the listeners must be open.
func New(c *config.Config, dir string, allow func(ctx context.Context, host string) bool, log *slog.Logger) (*Source, error) {
	switch {
	case c.TLS.Cert != "":
		return fromFiles(c.TLS.Cert, c.TLS.Key, log)
	case c.TLS.SelfSigned, c.ACME.Directory == "" && IsPrivateName(c.Domain):
		return selfSigned(dir, c.Hosts())
	default:
		return fromACME(c, dir, allow, log)
	}
}

// IsPrivateName reports whether no public authority would sign for host.
func IsPrivateName(host string) bool {
	_, err := netip.ParseAddr(host)
	top := host[strings.LastIndexByte(host, '.')+1:]
	return err == nil || top == host ||
		slices.Contains([]string{"localhost", "local", "internal", "lan", "arpa", "onion", "test", "invalid", "example"}, top)
}

// AnswerChallenges wraps the handler of the plain HTTP listener.
func (s *Source) AnswerChallenges(fallback http.Handler) http.Handler {
	if s.keeper == nil {
		return fallback
	}
	return s.keeper.authority.answerHTTP(fallback)
}

// Close gives up all orders and renewals.
func (s *Source) Close() error {
	if s.keeper != nil {
		s.keeper.close()
	}
	return nil
}

func serving(get func(*tls.ClientHelloInfo) (*tls.Certificate, error)) *tls.Config {
	return &tls.Config{GetCertificate: get, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}
}
