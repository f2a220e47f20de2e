package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"

	"golang.org/x/crypto/acme"
	"golang.org/x/crypto/acme/autocert"

	"roomsrv/internal/config"
)

var errUnknownHost = errors.New("not a host of this room")

func fromACME(c *config.Config, dir string, allow func(context.Context, string) bool, log *slog.Logger) (*Source, error) {
	client := &acme.Client{DirectoryURL: c.ACME.Directory}
	if c.ACME.RootCA != "" {
		pem, err := os.ReadFile(c.ACME.RootCA)
		if err != nil {
			return nil, err
		}
		roots := x509.NewCertPool()
		if !roots.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", c.ACME.RootCA)
		}
		client.HTTPClient = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	}
	m := &autocert.Manager{
		Prompt: autocert.AcceptTOS, Client: client, Email: c.ACME.Email, Cache: autocert.DirCache(filepath.Join(dir, "acme")),
		HostPolicy: func(ctx context.Context, host string) error {
			if host != c.Domain && !allow(ctx, host) {
				return errUnknownHost
			}
			return nil
		},
	}
	return &Source{TLS: m.TLSConfig(), challenges: m.HTTPHandler, prefetch: func() {
		hello := &tls.ClientHelloInfo{ServerName: c.Domain, CipherSuites: []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256}}
		if _, err := m.GetCertificate(hello); err != nil {
			log.Error("cannot get a certificate", "domain", c.Domain, "error", err)
		}
	}}, nil
}
