package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/crypto/acme"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
)

// After a failure the pause grows fourfold. Let's Encrypt allows five failures for
// a host at once, and then one every twelve minutes.
const (
	firstPause   = 5 * time.Second
	longestPause = 30 * time.Minute
)

// A keeper holds a certificate for each host that has been asked for, and renews
// it. Package autocert does the like, but tells nobody why a challenge or a
// renewal failed, and goes on renewing for an alias that was revoked.
type keeper struct {
	authority  *authority
	challenges []string // tried in turn
	dir        string
	domain     string
	allow      func(ctx context.Context, host string) bool
	log        *slog.Logger
	ctx        context.Context // ends on close
	stop       context.CancelFunc
	running    sync.WaitGroup // one goroutine for each host

	mu    sync.Mutex
	hosts map[string]*holding
}

// A holding is one host's certificate.
type holding struct {
	current atomic.Pointer[tls.Certificate]
	settled chan struct{} // closed once there is one, or the first order has failed
}

func fromACME(c *config.Config, dir string, allow func(context.Context, string) bool, log *slog.Logger) (*Source, error) {
	directory := cmp.Or(c.ACME.Directory, acme.LetsEncryptURL)
	k := &keeper{
		// Each authority has its own, so that a trial's certificates are not served for good.
		dir:        filepath.Join(dir, url.QueryEscape(strings.TrimPrefix(directory, "https://"))),
		challenges: []string{byTLS}, domain: c.Domain, allow: allow, log: log, hosts: map[string]*holding{},
	}
	if c.Listen.HTTP != "" {
		k.challenges = []string{byHTTP, byTLS}
	}
	err := keyfile.Mkdir(k.dir)
	if err == nil {
		k.authority, err = newAuthority(c, directory, filepath.Join(k.dir, "account.key"))
	}
	if err != nil {
		return nil, fmt.Errorf("setting up ACME: %w", err)
	}
	k.ctx, k.stop = context.WithCancel(context.Background())
	k.holdingOf(c.Domain)

	source := &Source{TLS: serving(k.get), keeper: k}
	source.TLS.NextProtos = append(source.TLS.NextProtos, acme.ALPNProto)
	return source, nil
}

func (k *keeper) get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	host := cmp.Or(strings.ToLower(hello.ServerName), k.domain) // a monitor may know only the address
	if slices.Contains(hello.SupportedProtos, acme.ALPNProto) {
		return k.authority.answerTLS(host)
	}
	if !k.allow(hello.Context(), host) {
		return nil, errors.New("not a host of this room")
	}
	h := k.holdingOf(host)
	select {
	case <-h.settled:
	case <-hello.Context().Done():
	}
	if cert := h.current.Load(); cert != nil {
		return cert, nil
	}
	return nil, fmt.Errorf("there is no certificate for %s yet", host)
}

func (k *keeper) holdingOf(host string) *holding {
	k.mu.Lock()
	defer k.mu.Unlock()
	h := k.hosts[host]
	if h == nil {
		h = &holding{settled: make(chan struct{})}
		if k.ctx.Err() == nil {
			k.hosts[host] = h
			k.running.Go(func() { k.keep(host, h) })
		}
	}
	return h
}

// keep renews a certificate whenever it is due, until the host is no longer ours.
func (k *keeper) keep(host string, h *holding) {
	settle := sync.OnceFunc(func() { close(h.settled) })
	defer settle()
	defer k.forget(host)

	var wait time.Duration
	file := filepath.Join(k.dir, host+".pem")
	if saved, err := tls.LoadX509KeyPair(file, file); err == nil && time.Now().Before(saved.Leaf.NotAfter) {
		h.current.Store(&saved)
		settle()
		wait = untilDue(&saved)
	}
	for failures, pause := 0, firstPause; k.sleep(wait) && (host == k.domain || k.allow(k.ctx, host)); settle() {
		cert, err := k.renew(host, file, k.challenges[failures%len(k.challenges)])
		if err == nil {
			h.current.Store(cert)
			k.log.Info("got a certificate", "host", host, "expires", cert.Leaf.NotAfter)
			wait, failures, pause = max(untilDue(cert), time.Second), 0, firstPause
		} else if k.ctx.Err() == nil {
			k.log.Error("cannot get a certificate; the host's DNS must lead here, and port 443 be open", "host", host, "error", err, "retry", pause)
			wait, failures, pause = pause, failures+1, min(4*pause, longestPause)
		}
	}
}

func (k *keeper) renew(host, file, challengeType string) (*tls.Certificate, error) {
	text, err := k.authority.order(k.ctx, host, challengeType)
	if err != nil {
		return nil, err
	}
	cert, err := tls.X509KeyPair(text, text)
	if err != nil {
		return nil, err
	}
	// A full disk must not take the site down, or make it order again and again.
	if err := keyfile.Replace(file, text); err != nil {
		k.log.Error("cannot save a certificate, which lasts only until a restart", "host", host, "error", err)
	}
	return &cert, nil
}

// untilDue leaves a third of a certificate's life for renewing it.
func untilDue(cert *tls.Certificate) time.Duration {
	return time.Until(cert.Leaf.NotAfter) - cert.Leaf.NotAfter.Sub(cert.Leaf.NotBefore)/3
}

// sleep reports whether the keeper is still open afterwards.
func (k *keeper) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-k.ctx.Done():
	}
	return k.ctx.Err() == nil
}

func (k *keeper) forget(host string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.hosts, host)
}

func (k *keeper) close() {
	k.mu.Lock()
	k.stop() // under the lock, so that no goroutine starts after it
	k.mu.Unlock()
	k.running.Wait()
}
