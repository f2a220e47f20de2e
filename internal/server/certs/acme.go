package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"
	"go.uber.org/zap"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
)

// keepExpired is how long an expired certificate stays on disk.
const keepExpired = 30 * 24 * time.Hour

func fromACME(c *config.Config, dir string, lookup Lookup, log *slog.Logger) (*Source, error) {
	issuer, err := newIssuer(c, dir, lookup, log)
	if err != nil {
		return nil, fmt.Errorf("setting up ACME: %w", err)
	}
	m := &manager{issuer: issuer, domain: c.Domain, log: log, hosts: map[string]*managed{}}
	m.ctx, m.stop = context.WithCancel(context.Background())

	quiet := zap.NewNop() // the issuer and the manager log all that an operator can act on
	m.cache = certmagic.NewCache(certmagic.CacheOptions{
		RenewCheckInterval: checkInterval, Logger: quiet,
		GetConfigForCert: func(certmagic.Certificate) (*certmagic.Config, error) { return m.magic, nil },
	})
	m.magic = certmagic.New(m.cache, certmagic.Config{
		Issuers: []certmagic.Issuer{issuer}, Storage: issuer.storage, OnEvent: issuer.onEvent, Logger: quiet,
		// Let's Encrypt has ended OCSP, and no other authority's responder is the room's to call.
		OCSP: certmagic.OCSPConfig{DisableStapling: true},
	})
	cleaning := certmagic.CleanStorageOptions{ExpiredCerts: true, ExpiredCertGracePeriod: keepExpired, Logger: quiet}
	if err := certmagic.CleanStorage(m.ctx, issuer.storage, cleaning); err != nil {
		log.Warn("cannot delete expired certificates", "error", err)
	}
	m.manage(c.Domain)

	source := newSource(m)
	source.TLS.NextProtos = append(source.TLS.NextProtos, acmez.ACMETLS1Protocol)
	source.issuer = issuer
	return source, nil
}

func newIssuer(c *config.Config, dir string, lookup Lookup, log *slog.Logger) (*issuer, error) {
	directory := cmp.Or(c.ACME.Directory, certmagic.LetsEncryptProductionCA)
	// Each authority has its own folder, so that a trial's certificates are not served for good.
	dir = filepath.Join(dir, url.QueryEscape(strings.TrimPrefix(directory, "https://")))
	if err := keyfile.Mkdir(dir); err != nil {
		return nil, err
	}
	roots, err := LoadRoots(c.ACME.CAFile)
	if err != nil {
		return nil, err
	}
	key, err := loadOrCreateKey(filepath.Join(dir, "account.key"))
	if err != nil {
		return nil, err
	}
	i := &issuer{
		directory: directory,
		transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true,
		},
		account:    acme.Account{PrivateKey: key, TermsOfServiceAgreed: true},
		challenges: []string{acme.ChallengeTypeTLSALPN01},
		storage:    newStorage(dir),
		ledger:     openLedger(filepath.Join(dir, "orders.json"), log),
		lookup:     lookup,
		log:        log,
	}
	if c.ACME.Email != "" {
		i.account.Contact = []string{"mailto:" + c.ACME.Email}
	}
	if c.ACME.EABKeyID != "" {
		i.binding = &acme.EAB{KeyID: c.ACME.EABKeyID, MACKey: c.ACME.EABMACKey}
	}
	if c.Listen.HTTP != "" {
		i.challenges = []string{acme.ChallengeTypeHTTP01, acme.ChallengeTypeTLSALPN01}
	}
	return i, nil
}
