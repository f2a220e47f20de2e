package doctor

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"roomsrv/internal/datadir"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/hosts"
	"roomsrv/internal/secret"
	"roomsrv/internal/server/certs"
	"roomsrv/internal/store"
	"roomsrv/secretstream"
)

// timeout is for each connection. A firewall that drops packets shows only by it.
const timeout = 10 * time.Second

// timeoutFor is longer for an onion, since Tor must first build a circuit.
func timeoutFor(host string) time.Duration {
	if hosts.IsOnion(host) {
		return 6 * timeout
	}
	return timeout
}

// dial returns a connection that has the deadline for the whole check.
func dial(ctx context.Context, host, port string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeoutFor(host))
	defer cancel()
	conn, err := multiserver.DialContext(ctx, "tcp", net.JoinHostPort(host, port))
	if err == nil {
		_ = conn.SetDeadline(time.Now().Add(timeoutFor(host))) // a broken connection fails the handshake
	}
	return conn, err
}

// unreachable explains a failure to connect to the room's public address.
func unreachable(err error, host, port, flag string) Finding {
	if hosts.IsOnion(host) {
		return fail(err, "Tor must run, and have a HiddenServicePort %s that leads to the room; "+
			"see docs/running/tor.md", port)
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return fail(err, "give %s an A or AAAA record with this machine's address, or correct --domain", host)
	}
	return fail(err, "check that %s leads to this machine and that TCP port %s is open in every firewall; "+
		"if it is forwarded from another, set --%s", host, port, flag)
}

func (e *exam) checkHandshake(ctx context.Context) Finding {
	address, err := multiserver.Parse(e.address)
	if err != nil {
		return fail(err, "restart the room, which records its address")
	}
	port := strconv.Itoa(address.Port)
	raw, err := dial(ctx, address.Host, port)
	if err != nil {
		return unreachable(err, address.Host, port, "public-ssb-port")
	}
	defer raw.Close()

	conn := &countingConn{Conn: raw}
	stranger := ed25519.NewKeyFromSeed(secret.Bytes(ed25519.SeedSize))
	secure, err := secretstream.Client(conn, e.config.NetworkKey, stranger, address.ID[:])
	const helloSize = 64
	switch {
	case err == nil:
		secure.Close()
		return pass("%s", address)
	case conn.read < helloSize || errors.Is(err, secretstream.ErrWrongNetwork):
		return fail(err, "give doctor the --network-key that serve has, if any; "+
			"otherwise another program answers on port %s", port)
	case e.mode == store.ModeRestricted:
		return pass("%s greets a stranger and then refuses them, as a restricted room does", address)
	default:
		return fail(err, "the room is full, or another SSB server answers on port %s; "+
			"check --domain and --public-ssb-port", port)
	}
}

// A countingConn tells how far a handshake got.
type countingConn struct {
	net.Conn
	read int
}

func (c *countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.read += n
	return n, err
}

// unverified lets the checks go on past a bad certificate, which checkCertificate
// judges by itself. Nothing secret is sent.
func unverified() *tls.Config { return &tls.Config{InsecureSkipVerify: true} }

func (e *exam) hostAndPort() (host, port string) {
	u, err := url.Parse(e.url)
	if err != nil {
		return e.url, "443"
	}
	return u.Hostname(), cmp.Or(u.Port(), "443")
}

// checkCertificate looks at the one that visitors get, wherever it comes from.
func (e *exam) checkCertificate(ctx context.Context) Finding {
	const renew = "the room's log says why ACME fails; with --tls-cert or a reverse proxy, renew the certificate there"
	host, port := e.hostAndPort()
	raw, err := dial(ctx, host, port)
	if err != nil {
		return unreachable(err, host, port, "public-https-port")
	}
	defer raw.Close()
	config := unverified()
	config.ServerName = host
	conn := tls.Client(raw, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		return fail(fmt.Errorf("port %s offers none: %w", port, err), renew)
	}

	chain := conn.ConnectionState().PeerCertificates
	leaf, intermediates := chain[0], x509.NewCertPool()
	for _, cert := range chain[1:] {
		intermediates.AddCert(cert)
	}
	left := certs.DaysLeft(leaf)
	if err := leaf.VerifyHostname(host); err != nil {
		return fail(err, "get a certificate for %s, or correct --domain", host)
	}
	if certs.IsOverdue(leaf) {
		return fail(fmt.Errorf("its last day is %s, and it has not been renewed", leaf.NotAfter.Format(time.DateOnly)), renew)
	}
	switch _, err := leaf.Verify(x509.VerifyOptions{Intermediates: intermediates}); {
	case err == nil:
		return pass("trusted, and has %s", left)
	case certs.IsPrivateName(host) || e.isOwn(leaf):
		return pass("has %s, but is not from a public authority: "+
			"browsers warn, and apps must be told to trust it", left)
	default:
		return fail(err, "serve the whole chain (fullchain.pem), from an authority that browsers trust")
	}
}

func (e *exam) isOwn(leaf *x509.Certificate) bool {
	text, _ := os.ReadFile(filepath.Join(e.dir.File(datadir.TLSDir), certs.SelfSignedFile)) // most rooms have none
	block, _ := pem.Decode(text)
	return block != nil && bytes.Equal(block.Bytes, leaf.Raw)
}

// checkWebsite asks for the front page, since /healthz answers under any host name.
func (e *exam) checkWebsite(ctx context.Context) Finding {
	host, port := e.hostAndPort()
	client := http.Client{
		Timeout:       timeoutFor(host),
		Transport:     &http.Transport{DialContext: multiserver.DialContext, TLSClientConfig: unverified(), DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, e.url, nil)
	if err != nil {
		return fail(err, "restart the room, which records its address")
	}
	resp, err := client.Do(req)
	if err != nil {
		return unreachable(err, host, port, "public-https-port")
	}
	defer resp.Body.Close()
	page, _ := io.ReadAll(io.LimitReader(resp.Body, 1<<20)) // a part of it fails the check

	answered := fmt.Errorf("%s answers %s", e.url, resp.Status)
	switch resp.StatusCode {
	case http.StatusOK:
		if !strings.Contains(html.UnescapeString(string(page)), e.address) {
			return fail(fmt.Errorf("%s is not this room's website", e.url), "point %s, or its reverse proxy, at this room", host)
		}
		return pass("%s", e.url)
	case http.StatusForbidden:
		return fail(answered, "the reverse proxy must send X-Forwarded-Proto: https, from an address in --trusted-proxies")
	case http.StatusMisdirectedRequest:
		return fail(answered, "the reverse proxy must pass on the Host header")
	default:
		return fail(answered, "a reverse proxy must send its requests to the address in --listen-proxy; "+
			"otherwise, see the room's log")
	}
}
