package payment

import (
	"context"
	"errors"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server"
)

const (
	// invoiceTTL is short because the node keeps every invoice at least that long.
	invoiceTTL = 10 * time.Minute

	// How often in a minute the node is asked whether an invoice is paid.
	lookupsInAll      = 3000
	lookupsPerAddress = 120
)

// Why the node was not asked, or gave no answer. The texts are safe to show.
var (
	ErrBusy     = errors.New("too many invoices were asked for; wait a minute")
	ErrNodeDown = errors.New("payments cannot be taken now, because the room cannot use its Lightning node; " +
		"try again later")
)

// A Seller makes invoices and checks what was paid. It is safe for concurrent use.
type Seller struct {
	*server.Env
	settings          Settings
	node              lightning.Node
	issuer            *l402.Issuer
	inviteKey         []byte
	invoices, lookups callLimit
}

// newSeller does not contact the node.
func newSeller(env *server.Env, settings Settings) (*Seller, error) {
	node, err := settings.Node()
	if err != nil {
		return nil, err
	}
	key, err := env.Dir.RandomKey("sales", 64) // what was sold holds for as long as this stays the same
	if err != nil {
		return nil, err
	}
	return &Seller{
		Env: env, settings: settings, node: node, issuer: l402.NewIssuer([32]byte(key)), inviteKey: key[32:],
		invoices: keptCallLimit(env, "payment.invoices", settings.InvoicesTotalPerMinute, settings.InvoicesPerMinute),
		lookups:  keptCallLimit(env, "payment.lookups", lookupsInAll, lookupsPerAddress),
	}, nil
}

// A callLimit bounds calls to the node in a minute.
type callLimit struct{ all, each *ratelimit.Limiter }

func keptCallLimit(env *server.Env, name string, all, each int) callLimit {
	return server.Keep(env, name, func(*server.Env) callLimit {
		return callLimit{ratelimit.NewLimiter(all, time.Minute), ratelimit.NewLimiter(each, time.Minute)}
	})
}

// allow asks the visitor's own limit first, so that one who is past it takes
// nothing from the others.
func (l callLimit) allow(client ratelimit.Key) bool {
	return l.each.Allow(client) && l.all.Allow("everyone")
}

// Challenge offers a token on these terms for a price.
func (s *Seller) Challenge(
	ctx context.Context, client ratelimit.Key, price bolt11.Msat, description string, terms l402.Terms,
) (l402.Challenge, error) {
	ttl := min(invoiceTTL, max(time.Second, time.Until(terms.Expires))) // no one should pay for a dead token
	invoice, err := s.invoice(ctx, client, price, description, ttl)
	if err != nil {
		return l402.Challenge{}, err
	}
	return s.issuer.Mint(invoice.Text, invoice.PaymentHash, terms)
}

// Verify returns the token in c, if it was sold here and allows a. Its error is
// safe to show.
func (s *Seller) Verify(c l402.Credential, a l402.Access) (l402.Token, error) {
	return s.issuer.Verify(c, a, time.Now())
}

func (s *Seller) invoice(
	ctx context.Context, client ratelimit.Key, price bolt11.Msat, description string, ttl time.Duration,
) (lightning.Invoice, error) {
	if !s.invoices.allow(client) {
		s.Metrics.Refused("invoices")
		return lightning.Invoice{}, ErrBusy
	}
	invoice, err := s.node.CreateInvoice(ctx, price, description, ttl)
	return invoice, s.nodeError(ctx, err)
}

func (s *Seller) lookUp(ctx context.Context, client ratelimit.Key, paymentHash [32]byte) (lightning.State, error) {
	if !s.lookups.allow(client) {
		s.Metrics.Refused("invoice_lookups")
		return "", ErrBusy
	}
	state, err := s.node.LookupInvoice(ctx, paymentHash)
	if errors.Is(err, lightning.ErrUnknownInvoice) {
		return lightning.Expired, nil
	}
	return state, s.nodeError(ctx, err)
}

// checkNode asks for an invoice that does not exist, which makes the node store
// nothing, and needs no more rights than selling does.
func (s *Seller) checkNode(ctx context.Context) (detail string, _ error) {
	_, err := s.node.LookupInvoice(ctx, [32]byte{})
	if err != nil && !errors.Is(err, lightning.ErrUnknownInvoice) {
		return "", err
	}
	return "the node at " + s.settings.URL + " answers", nil
}

// nodeError logs why a call failed, which is not for a visitor to see.
func (s *Seller) nodeError(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() == nil {
		s.Log.Warn("the Lightning node failed", "error", err)
	}
	return ErrNodeDown
}
