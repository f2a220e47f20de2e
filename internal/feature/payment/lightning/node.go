package lightning

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"roomsrv/internal/format/bolt11"
)

// A backend speaks one node's dialect, and leaves every check to node.
type backend interface {
	create(ctx context.Context, r invoiceRequest) (invoice string, err error)
	lookup(ctx context.Context, paymentHash [32]byte) (State, error)
	pay(ctx context.Context, invoice string, maxFee bolt11.Msat) (preimageHex string, err error)
	lookupPayment(ctx context.Context, paymentHash [32]byte) (preimageHex string, err error)
}

type invoiceRequest struct {
	amount      bolt11.Msat
	description string
	seconds     int64
	routeHints  bool
}

// node adds to a backend the time limits, and the checks of what goes in and
// what comes back.
type node struct {
	backend    backend
	routeHints bool
}

func (n node) CreateInvoice(
	ctx context.Context, amount bolt11.Msat, description string, expiry time.Duration,
) (Invoice, error) {
	// To a node, zero would mean any amount and the default expiry.
	if amount == 0 || expiry < time.Second {
		return Invoice{}, errors.New("create invoice: needs an amount, and an expiry of a second or more")
	}
	ctx, cancel := withTimeout(ctx, callTimeout)
	defer cancel()
	text, err := n.backend.create(ctx, invoiceRequest{amount, description, int64(expiry / time.Second), n.routeHints})
	if err != nil {
		return Invoice{}, fmt.Errorf("create invoice: %w", err)
	}
	inv, err := bolt11.Decode(text)
	if err != nil {
		return Invoice{}, fmt.Errorf("create invoice: node's answer: %w", err)
	}
	if inv.Amount != amount {
		return Invoice{}, fmt.Errorf("create invoice: node made one for %v, not %v", inv.Amount, amount)
	}
	return Invoice{inv, text}, nil
}

func (n node) LookupInvoice(ctx context.Context, paymentHash [32]byte) (State, error) {
	ctx, cancel := withTimeout(ctx, callTimeout)
	defer cancel()
	state, err := n.backend.lookup(ctx, paymentHash)
	if err != nil {
		return "", fmt.Errorf("look up invoice: %w", err)
	}
	return state, nil
}

func (n node) Pay(ctx context.Context, invoice string, maxFee bolt11.Msat) ([32]byte, error) {
	inv, err := bolt11.Decode(invoice)
	if err != nil {
		return [32]byte{}, fmt.Errorf("pay: %w: %w", ErrPaymentFailed, err)
	}
	if inv.Amount == 0 {
		return [32]byte{}, fmt.Errorf("pay: %w: invoice names no amount", ErrPaymentFailed)
	}
	paying, cancel := withTimeout(ctx, payTimeout)
	defer cancel()
	text, err := n.backend.pay(paying, invoice, maxFee)
	if err == nil {
		return checkPreimage(text, inv.PaymentHash)
	}
	if !errors.Is(err, ErrPaymentFailed) {
		// Only a success settles it: the node may not have seen the payment yet.
		if preimage, lookupErr := n.LookupPayment(ctx, inv.PaymentHash); lookupErr == nil {
			return preimage, nil
		}
	}
	return [32]byte{}, fmt.Errorf("pay: %w", err)
}

func (n node) LookupPayment(ctx context.Context, paymentHash [32]byte) ([32]byte, error) {
	ctx, cancel := withTimeout(ctx, callTimeout)
	defer cancel()
	text, err := n.backend.lookupPayment(ctx, paymentHash)
	if err != nil {
		return [32]byte{}, fmt.Errorf("look up payment: %w", err)
	}
	return checkPreimage(text, paymentHash)
}

func checkPreimage(text string, paymentHash [32]byte) ([32]byte, error) {
	preimage, err := hex.DecodeString(text)
	if err != nil || len(preimage) != 32 || sha256.Sum256(preimage) != paymentHash {
		return [32]byte{}, errors.New("node reports a payment, but not the invoice's preimage")
	}
	return [32]byte(preimage), nil
}

// withTimeout ends ctx with a cause that blames the node, which the caller's
// own deadline does not.
func withTimeout(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, d, fmt.Errorf("node gives no answer within %v", d))
}
