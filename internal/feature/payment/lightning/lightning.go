// Package lightning takes and makes payments through a Lightning node: lnd or
// Core Lightning, over their REST interfaces.
//
// Both back ends are written from the published API definitions and tested
// against package lightningtest. Neither has been tried on a live node.
package lightning

import (
	"context"
	"errors"
	"fmt"
	"time"

	"roomsrv/internal/format/bolt11"
)

var (
	// ErrUnknownInvoice means that the node has no such invoice. Nodes can be
	// set to forget old ones, whether or not they were paid.
	ErrUnknownInvoice = errors.New("the Lightning node does not know the invoice")

	// ErrPaymentFailed means that a payment was never sent, or that the node has
	// given it up for good.
	ErrPaymentFailed = errors.New("the payment failed")

	// ErrNoRoute is an [ErrPaymentFailed] that a higher limit on the fee may mend.
	// lnd does not tell a route that costs too much from none at all.
	ErrNoRoute = fmt.Errorf("%w: no route was found within the limit on the fee", ErrPaymentFailed)
)

// A Node is a Lightning node. It is safe for concurrent use.
type Node interface {
	// CreateInvoice makes an invoice for a positive amount, to be paid within
	// expiry. It gives up after 10 seconds.
	CreateInvoice(ctx context.Context, amount bolt11.Msat, description string, expiry time.Duration) (Invoice, error)

	// LookupInvoice returns the state of one of the node's own invoices, or
	// [ErrUnknownInvoice]. It gives up after 10 seconds.
	LookupInvoice(ctx context.Context, paymentHash [32]byte) (State, error)

	// Pay pays an invoice that names its amount, spending at most maxFee more
	// on routing, and returns the preimage. It gives up after 90 seconds,
	// and takes up to 10 more to ask about a payment whose answer was lost.
	// After any error but [ErrPaymentFailed], the invoice may have been paid,
	// or may yet be.
	Pay(ctx context.Context, invoice string, maxFee bolt11.Msat) (preimage [32]byte, err error)

	// LookupPayment returns the preimage of a payment that the node has made, or
	// [ErrPaymentFailed] if it has not, and is no longer trying. After any other
	// error the outcome is open. It gives up after 10 seconds.
	LookupPayment(ctx context.Context, paymentHash [32]byte) (preimage [32]byte, err error)
}

// An Invoice is a BOLT 11 string together with what it says.
type Invoice struct {
	bolt11.Invoice
	Text string
}

// A State says whether an invoice was paid.
type State string

// The states of an invoice. Paid and Expired are final.
const (
	Unpaid  State = "unpaid"
	Paid    State = "paid"
	Expired State = "expired" // or cancelled
)

// A Kind is an implementation of a Lightning node.
type Kind string

// The kinds of node.
const (
	LND Kind = "lnd"
	CLN Kind = "cln" // Core Lightning; paying needs its xpay command
)

// Config says how to reach a node.
type Config struct {
	Kind Kind
	// URL is the address of the REST interface, and must be HTTPS.
	URL string
	// CertificateFile has the only certificate that is trusted, in PEM: lnd's
	// tls.cert, or Core Lightning's server.pem or ca.pem. The node's must name the
	// host in URL. The file is read for each call, since nodes renew it.
	CertificateFile string
	// Credential is the content of lnd's macaroon file, or a rune.
	Credential []byte
	// NoRouteHints keeps the node's unannounced channels out of its invoices.
	NoRouteHints bool
}

// New returns the node that c describes, without contacting it.
func New(c Config) (Node, error) {
	rest, err := newRESTClient(c.URL, c.CertificateFile)
	if err != nil {
		return nil, err
	}
	var b backend
	switch c.Kind {
	case LND:
		b, err = newLND(rest, c.Credential)
	case CLN:
		b, err = newCLN(rest, c.Credential)
	default:
		err = fmt.Errorf("unknown kind of Lightning node %q, want %q or %q", c.Kind, LND, CLN)
	}
	if err != nil {
		return nil, err
	}
	return node{b, !c.NoRouteHints}, nil
}
