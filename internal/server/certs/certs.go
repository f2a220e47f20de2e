// Package certs gets the room its TLS certificates: from files, from an ACME
// authority, or signed by itself.
package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"roomsrv/internal/config"
)

// A Source of certificates is safe for concurrent use.
type Source struct {
	TLS *tls.Config
	// SelfSigned is the file of the room's own certificate, if that is what it uses.
	SelfSigned string

	provider provider
	issuer   *issuer // nil without ACME
}

// A provider is one way to get certificates.
type provider interface {
	get(*tls.ClientHelloInfo) (*tls.Certificate, error)
	// statuses tells of the certificates of the room's own hosts.
	statuses(context.Context) []status
	reload(hosts []string) error
	close()
}

type status struct {
	host string
	leaf *x509.Certificate // nil if there is none
	err  error             // why it was not renewed
}

// A Lookup tells whether a name may have a certificate from an ACME authority.
type Lookup func(ctx context.Context, name string) (host Host, ok bool)

// A Host is a name at which the room answers.
type Host struct {
	// IsOwn is true of the domain and the services, which must not be without a certificate.
	IsOwn bool
	// Member holds the alias, if the host is one. Its first certificate must fit the Budget.
	Member string
	Budget Budget
}

// A Budget is how many aliases may get their first certificate in a week.
type Budget struct{ Total, PerMember int }

// New returns the source that the settings ask for. It keeps what it gets or makes in
// dir. With ACME the domain's certificate is ordered at once, so the listeners must be open.
func New(c *config.Config, dir string, lookup Lookup, log *slog.Logger) (*Source, error) {
	switch {
	case c.TLS.Cert != "":
		return fromFiles(c.TLS.Cert, c.TLS.Key, log)
	case c.TLS.SelfSigned, c.ACME.Directory == "" && IsPrivateName(c.Domain):
		return fromSelfSigned(dir, c.Hosts())
	default:
		return fromACME(c, dir, lookup, log)
	}
}

// CheckSettings reads the files that the settings name, and changes nothing.
func CheckSettings(c *config.Config) error {
	var err error
	if c.TLS.Cert != "" {
		_, err = fromFiles(c.TLS.Cert, c.TLS.Key, nil)
	} else if c.ACME.CAFile != "" {
		_, err = LoadRoots(c.ACME.CAFile)
	}
	return err
}

func newSource(p provider) *Source {
	return &Source{
		TLS:      &tls.Config{GetCertificate: p.get, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}},
		provider: p,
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
	if s.issuer == nil {
		return fallback
	}
	return s.issuer.answerHTTP(fallback)
}

// Reload takes up the room's present hosts. Orders that have failed are tried again, as
// far as the authority's limits allow.
func (s *Source) Reload(hosts []string) error { return s.provider.reload(hosts) }

// TimeLeft returns how long the certificate lasts that ends first, among those of the
// room's own hosts. It is 0 while one of them has none.
func (s *Source) TimeLeft(ctx context.Context) time.Duration {
	var left []time.Duration
	for _, status := range s.provider.statuses(ctx) {
		if status.leaf == nil {
			return 0
		}
		left = append(left, time.Until(status.leaf.NotAfter))
	}
	if len(left) == 0 {
		return 0
	}
	return max(0, slices.Min(left))
}

// Check fails if a certificate of the room's own hosts is not being renewed.
func (s *Source) Check(ctx context.Context) (detail string, err error) {
	var details []string
	var errs []error
	for _, status := range s.provider.statuses(ctx) {
		detail := status.host + " has no certificate yet"
		if status.leaf != nil {
			detail = status.host + ": " + DaysLeft(status.leaf)
		}
		if status.err != nil {
			errs = append(errs, fmt.Errorf("%s; %w", detail, status.err))
		} else if status.leaf != nil && IsOverdue(status.leaf) {
			errs = append(errs, fmt.Errorf("%s, and it has not been renewed", detail))
		}
		details = append(details, detail)
	}
	return strings.Join(details, "; "), errors.Join(errs...)
}

// DaysLeft says how long a certificate lasts.
func DaysLeft(leaf *x509.Certificate) string {
	days := max(0, time.Until(leaf.NotAfter)) / (24 * time.Hour)
	if days == 1 {
		return "1 day left, until " + leaf.NotAfter.Format(time.DateOnly)
	}
	return fmt.Sprintf("%d days left, until %s", days, leaf.NotAfter.Format(time.DateOnly))
}

// IsOverdue reports whether a certificate is in the last tenth of its life, by when any
// working renewal has replaced it.
func IsOverdue(leaf *x509.Certificate) bool { return time.Until(leaf.NotAfter) < lifeOf(leaf)/10 }

func lifeOf(leaf *x509.Certificate) time.Duration { return leaf.NotAfter.Sub(leaf.NotBefore) }

// Close gives up all orders and renewals.
func (s *Source) Close() error {
	s.provider.close()
	return nil
}
