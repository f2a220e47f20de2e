// Package payment takes Lightning payments, for L402 tokens and for invites.
//
// Nothing is stored for an offer until it is paid. What the buyer is handed
// carries the terms under the room's key, so a stranger can make the room ask its
// node for an invoice, at a limited rate, and no more.
package payment

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server/metrics"
)

const (
	// invoiceTTL is short because the node keeps every invoice at least that long.
	invoiceTTL = 10 * time.Minute

	// How often in a minute the node is asked whether an invoice is paid.
	lookupsInAll      = 3000
	lookupsPerAddress = 120

	// KeySize is the length of [Config.Key].
	KeySize = 64
)

// Why the node was not asked, or gave no answer. The texts are safe to show.
var (
	ErrBusy     = errors.New("too many invoices were asked for; wait a minute")
	ErrNodeDown = errors.New("payments cannot be taken now, because the room cannot use its Lightning node; try again later")
)

// Config is what a Till is made from.
type Config struct {
	Settings  *config.Config
	Node      lightning.Node
	Key       []byte // random; what was sold holds for as long as it stays the same
	Community *community.Community
	Metrics   *metrics.Metrics
	Log       *slog.Logger
}

// A Till is safe for concurrent use.
type Till struct {
	config            Config
	issuer            *l402.Issuer
	inviteKey         []byte
	invoices, lookups allowance
}

// New returns a till, without contacting the node.
func New(c Config) *Till {
	return &Till{
		config: c, issuer: l402.NewIssuer([32]byte(c.Key)), inviteKey: c.Key[32:],
		invoices: newAllowance(c.Settings.Limits.InvoicesTotalPerMinute, c.Settings.Limits.InvoicesPerMinute),
		lookups:  newAllowance(lookupsInAll, lookupsPerAddress),
	}
}

// An allowance limits calls to the node in a minute.
type allowance struct{ all, each *ratelimit.Limiter }

func newAllowance(all, each int) allowance {
	return allowance{ratelimit.NewLimiter(all, time.Minute), ratelimit.NewLimiter(each, time.Minute)}
}

// allow asks the visitor's own limit first, so that one who is past it takes
// nothing from the others.
func (a allowance) allow(who ratelimit.Key) bool { return a.each.Allow(who) && a.all.Allow("everyone") }

// Challenge offers a token on these terms for a price.
func (t *Till) Challenge(ctx context.Context, who ratelimit.Key, price bolt11.Msat, description string, terms l402.Terms) (l402.Challenge, error) {
	ttl := min(invoiceTTL, max(time.Second, time.Until(terms.Expires))) // no one should pay for a dead token
	invoice, err := t.invoice(ctx, who, price, description, ttl)
	if err != nil {
		return l402.Challenge{}, err
	}
	return t.issuer.Mint(invoice.Text, invoice.PaymentHash, terms)
}

// Verify returns the token in c, if it was sold here and allows a. Its error is
// safe to show.
func (t *Till) Verify(c l402.Credential, a l402.Access) (l402.Token, error) {
	return t.issuer.Verify(c, a, time.Now())
}

func (t *Till) invoice(ctx context.Context, who ratelimit.Key, price bolt11.Msat, description string, ttl time.Duration) (lightning.Invoice, error) {
	if !t.invoices.allow(who) {
		t.config.Metrics.Refused("invoices")
		return lightning.Invoice{}, ErrBusy
	}
	invoice, err := t.config.Node.CreateInvoice(ctx, price, description, ttl)
	return invoice, t.nodeError(ctx, err)
}

func (t *Till) lookUp(ctx context.Context, who ratelimit.Key, paymentHash [32]byte) (lightning.State, error) {
	if !t.lookups.allow(who) {
		t.config.Metrics.Refused("invoice_lookups")
		return "", ErrBusy
	}
	state, err := t.config.Node.LookupInvoice(ctx, paymentHash)
	if errors.Is(err, lightning.ErrUnknownInvoice) {
		return lightning.Expired, nil
	}
	return state, t.nodeError(ctx, err)
}

// nodeError logs why a call failed, which is not for a visitor to see.
func (t *Till) nodeError(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() == nil {
		t.config.Log.Warn("the Lightning node failed", "error", err)
	}
	return ErrNodeDown
}
