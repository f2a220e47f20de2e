package certs

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3"
)

const (
	// checkInterval is how often a certificate is looked at, to see whether it is due.
	checkInterval = 10 * time.Minute
	// visitorWait is how long a handshake waits for a host's first order. The server
	// gives up on the handshake soon afterwards.
	visitorWait = 8 * time.Second
)

var errNotOurs = errors.New("not a host of this room")

// A manager tells certmagic which hosts to hold a certificate for, from their first
// visit until they are no longer the room's. certmagic stores the certificates, follows
// the authority's renewal information (ARI), and decides when each is due.
type manager struct {
	magic   *certmagic.Config
	cache   *certmagic.Cache
	issuer  *issuer
	domain  string
	log     *slog.Logger
	ctx     context.Context // ends on close
	stop    context.CancelFunc
	running sync.WaitGroup // one goroutine for each host

	mu    sync.Mutex
	hosts map[string]*managed
}

// managed is a host that has been asked for.
type managed struct {
	name    string
	settled chan struct{} // closed once it has a certificate, or its first order has failed
	wake    chan struct{} // never closed
}

func (m *manager) get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	name := cmp.Or(strings.ToLower(hello.ServerName), m.domain) // a monitor may know only the address
	if slices.Contains(hello.SupportedProtos, acmez.ACMETLS1Protocol) {
		return m.issuer.answerTLS(name)
	}
	if _, ok := m.issuer.lookup(hello.Context(), name); !ok {
		return nil, errNotOurs
	}
	select {
	case <-m.manage(name).settled:
	case <-time.After(visitorWait):
	case <-hello.Context().Done():
	}
	if cert, ok := m.cached(name); ok {
		return &cert.Certificate, nil
	}
	return nil, fmt.Errorf("there is no certificate for %s yet", name)
}

// cached returns the certificate that a host got last.
func (m *manager) cached(name string) (cert certmagic.Certificate, ok bool) {
	certs := m.cache.AllMatchingCertificates(name)
	if len(certs) == 0 {
		return cert, false
	}
	return certs[len(certs)-1], true
}

func (m *manager) manage(name string) *managed {
	m.mu.Lock()
	defer m.mu.Unlock()
	h := m.hosts[name]
	if h == nil {
		h = &managed{name: name, settled: make(chan struct{}), wake: make(chan struct{}, 1)}
		if m.ctx.Err() == nil {
			m.hosts[name] = h
			m.running.Go(func() { m.maintain(h) })
		}
	}
	return h
}

// maintain has a host's certificate ordered whenever it is missing or due, and the ledger
// allows it. A host that is not the room's own is dropped when it has none that is valid,
// until its next visit.
func (m *manager) maintain(h *managed) {
	settle := sync.OnceFunc(func() { close(h.settled) })
	defer settle()
	defer m.forget(h.name)

	m.load(h.name)
	if m.hasValid(h.name) || m.issuer.ledger.failureOf(h.name).Count > 0 {
		settle()
	}
	for {
		m.renewIfDue(h.name)
		settle()
		select {
		case <-time.After(m.untilNextCheck(h.name)):
		case <-h.wake:
		case <-m.ctx.Done():
			return
		}
		host, ok := m.issuer.lookup(m.ctx, h.name)
		if !ok || !host.IsOwn && !m.hasValid(h.name) {
			return
		}
	}
}

// load caches the certificate that is on disk, and has its renewal information refreshed.
func (m *manager) load(name string) {
	if err := m.issuer.storage.adoptOldFile(m.ctx, name); err != nil {
		m.log.Error("cannot take over an earlier release's certificate", "host", name, "error", err)
	}
	cert, err := m.magic.CacheManagedCertificate(m.ctx, name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		err = errors.Join(err, m.issuer.storage.deleteCertificate(m.ctx, name))
		m.log.Error("the stored certificate cannot be used, so another is ordered", "host", name, "error", err)
	case !cert.NeedsRenewal(m.magic):
		m.running.Go(func() { _ = m.cache.RenewManagedCertificates(m.ctx) }) // it never fails
	}
}

func (m *manager) renewIfDue(name string) {
	old, hasOld := m.cached(name)
	before := m.issuer.ledger.failureOf(name)
	if hasOld && !old.NeedsRenewal(m.magic) || time.Now().Before(before.nextOrder()) {
		return
	}
	var cert certmagic.Certificate
	err := m.magic.RenewCertSync(m.ctx, name, false) // which also gets a first one
	if err == nil {
		cert, err = m.magic.CacheManagedCertificate(m.ctx, name)
	}
	switch {
	case err == nil && hasOld && cert.Hash() != old.Hash():
		m.cache.Remove([]string{old.Hash()})
	case err == nil || m.ctx.Err() != nil || m.issuer.ledger.failureOf(name).Count > before.Count:
		// The issuer has logged a failed order.
	case errors.Is(err, errOverBudget) || errors.Is(err, errNotOurs):
		m.log.Warn("no certificate for an alias", "host", name, "error", err)
	default:
		m.issuer.ledger.recordFailure(name, err, false, time.Time{})
		m.log.Error("cannot store a certificate", "host", name, "error", err)
	}
}

func (m *manager) hasValid(name string) bool {
	cert, ok := m.cached(name)
	return ok && !cert.Expired()
}

func (m *manager) untilNextCheck(name string) time.Duration {
	wait := checkInterval
	if pause := time.Until(m.issuer.ledger.failureOf(name).nextOrder()); pause > 0 {
		wait = min(wait, pause)
	} else if cert, ok := m.cached(name); ok {
		wait = min(wait, max(lifeOf(cert.Leaf)/3, time.Second)) // a private authority's may last minutes
	}
	return wait
}

func (m *manager) forget(name string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cache.RemoveManaged([]certmagic.SubjectIssuer{{Subject: name}})
	delete(m.hosts, name)
}

func (m *manager) statuses(ctx context.Context) []status {
	m.mu.Lock()
	names := slices.Sorted(maps.Keys(m.hosts))
	m.mu.Unlock()
	var all []status
	for _, name := range names {
		if host, _ := m.issuer.lookup(ctx, name); !host.IsOwn {
			continue
		}
		cert, hasCert := m.cached(name)
		isDue := !hasCert || cert.NeedsRenewal(m.magic)
		s := status{host: name, leaf: cert.Leaf}
		if f := m.issuer.ledger.failureOf(name); f.Count > 0 && isDue {
			s.err = fmt.Errorf("%s; next attempt in %v", f.Cause, max(0, time.Until(f.nextOrder())).Round(time.Second))
		}
		all = append(all, s)
	}
	return all
}

// reload has each host that lacks a certificate try again.
func (m *manager) reload([]string) error {
	m.issuer.ledger.endPauses()
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, h := range m.hosts {
		select {
		case h.wake <- struct{}{}:
		default:
		}
	}
	return nil
}

func (m *manager) close() {
	m.mu.Lock()
	m.stop() // under the lock, so that no goroutine starts after it
	m.mu.Unlock()
	m.cache.Stop()
	m.running.Wait()
}
