package certs

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3/acme"
)

// issuerKey names the issuer's folder in the storage, which holds only one authority.
const issuerKey = "acme"

// An issuer gets certmagic its certificates from one ACME authority, through
// certmagic's own client, acmez.
//
// certmagic.ACMEIssuer is not used, because it ignores Retry-After, orders anew when a
// download is cut, opens ports of its own, and keeps within Let's Encrypt's limits only
// by retrying at the public staging server.
type issuer struct {
	directory  string
	transport  http.RoundTripper
	account    acme.Account // its key and contact; each order looks up the rest
	binding    *acme.EAB    // nil without an external account
	challenges []string     // the types that the room can answer, tried in turn
	storage    *storage
	ledger     *ledger
	lookup     Lookup
	log        *slog.Logger

	answers sync.Map // host → the acme.Challenge that is under way
}

// IssuerKey implements [certmagic.Issuer].
func (*issuer) IssuerKey() string { return issuerKey }

// Issue implements [certmagic.Issuer]. Every order passes here, whoever asks for it.
func (i *issuer) Issue(ctx context.Context, csr *x509.CertificateRequest) (*certmagic.IssuedCertificate, error) {
	if len(csr.DNSNames)+len(csr.IPAddresses) != 1 {
		return nil, errors.New("a certificate is for one host")
	}
	id := identifierOf(csr)
	previous := i.storage.leafOf(ctx, id.Value)
	if err := i.admit(ctx, id.Value, previous); err != nil {
		return nil, err
	}

	o := i.newOrder()
	challengeType := i.challenges[i.ledger.failureOf(id.Value).Count%len(i.challenges)]
	chain, leaf, err := o.run(ctx, csr, previous, challengeType)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		next := i.ledger.recordFailure(id.Value, err, isRefusal(err), o.throttle.retryAfter())
		i.log.Error("cannot get a certificate; the host's DNS must lead here, and port 443 be open",
			"host", id.Value, "error", err, "retry", time.Until(next).Round(time.Second))
		return nil, err
	}
	i.log.Info("got a certificate", "host", id.Value, "expires", leaf.NotAfter)
	chain.RenewalInfo = completeRenewalInfo(chain.RenewalInfo, leaf)
	return &certmagic.IssuedCertificate{Certificate: chain.ChainPEM, Metadata: chain}, nil
}

// onEvent ends a host's run of failures only when certmagic has stored its certificate.
// Otherwise a room that cannot store certificates would order a new one every minute.
func (i *issuer) onEvent(_ context.Context, event string, data map[string]any) error {
	if host, ok := data["identifier"].(string); ok && event == "cert_obtained" {
		i.ledger.recordSuccess(host)
	}
	return nil
}

// admit returns an error if no certificate may be ordered for a host now. previous is the
// host's stored certificate, or nil.
func (i *issuer) admit(ctx context.Context, name string, previous *x509.Certificate) error {
	host, ok := i.lookup(ctx, name)
	if !ok {
		return errNotOurs
	}
	if next := i.ledger.failureOf(name).nextOrder(); time.Now().Before(next) {
		return fmt.Errorf("the next order is at %s", next.Format(time.DateTime))
	}
	// The authority may count the successor of an expired certificate as a new one.
	isRenewal := previous != nil && time.Now().Before(previous.NotAfter)
	if host.Member == "" || isRenewal {
		return nil
	}
	return i.ledger.charge(name, host)
}

// GetRenewalInfo implements [certmagic.RenewalInfoGetter].
func (i *issuer) GetRenewalInfo(ctx context.Context, cert certmagic.Certificate) (acme.RenewalInfo, error) {
	info, err := i.newOrder().client.GetRenewalInfo(ctx, cert.Leaf)
	if err != nil {
		i.log.Debug("no renewal information", "host", cert.Names[0], "error", err)
		return info, err
	}
	return *completeRenewalInfo(&info, cert.Leaf), nil
}

// completeRenewalInfo fills in what the authority has not said. certmagic asks about a
// certificate only if it has a window, and at every check if it has no time to ask again.
func completeRenewalInfo(info *acme.RenewalInfo, leaf *x509.Certificate) *acme.RenewalInfo {
	const askInterval = 6 * time.Hour
	if info == nil || !info.HasWindow() {
		return defaultRenewalInfo(leaf)
	}
	if info.RetryAfter == nil {
		info.RetryAfter = new(time.Now().Add(askInterval))
	}
	return info
}

// defaultRenewalInfo renews in the last third of a certificate's life, and has the
// authority asked at the next check.
func defaultRenewalInfo(leaf *x509.Certificate) *acme.RenewalInfo {
	info := &acme.RenewalInfo{SelectedTime: leaf.NotAfter.Add(-lifeOf(leaf) / 3)}
	info.SuggestedWindow.Start, info.SuggestedWindow.End = info.SelectedTime, leaf.NotAfter
	return info
}

func identifierOf(csr *x509.CertificateRequest) acme.Identifier {
	if len(csr.IPAddresses) > 0 {
		return acme.Identifier{Type: "ip", Value: csr.IPAddresses[0].String()}
	}
	return acme.Identifier{Type: "dns", Value: csr.DNSNames[0]}
}

// isRefusal reports whether the authority has refused the request, as opposed to a failure of
// its server or of the network.
func isRefusal(err error) bool {
	problem, ok := errors.AsType[acme.Problem](err)
	return ok && problem.Status < http.StatusInternalServerError
}

func isProblem(err error, problemType string) bool {
	problem, ok := errors.AsType[acme.Problem](err)
	return ok && problem.Type == problemType
}
