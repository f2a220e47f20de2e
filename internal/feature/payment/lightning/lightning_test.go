package lightning_test

import (
	"crypto/sha256"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/bolt11"
)

// A fixture is a stand-in node and a client for it.
type fixture struct {
	*testing.T
	standIn *lightningtest.Node
	config  lightning.Config
	node    lightning.Node
}

func start(t *testing.T, kind lightning.Kind) *fixture {
	f := &fixture{T: t, standIn: lightningtest.Start(t)}
	f.connect(f.standIn.Config(kind))
	return f
}

func forEachKind(t *testing.T, test func(*fixture)) {
	for _, kind := range []lightning.Kind{lightning.LND, lightning.CLN} {
		t.Run(string(kind), func(t *testing.T) { test(start(t, kind)) })
	}
}

func (f *fixture) connect(c lightning.Config) {
	f.Helper()
	node, err := lightning.New(c)
	if err != nil {
		f.Fatal(err)
	}
	f.config, f.node = c, node
}

func (f *fixture) invoice() lightning.Invoice {
	f.Helper()
	inv, err := f.node.CreateInvoice(f.Context(), 10*bolt11.Sat, "wiki", time.Minute)
	if err != nil {
		f.Fatal(err)
	}
	return inv
}

func (f *fixture) wantState(inv lightning.Invoice, want lightning.State) {
	f.Helper()
	if got, err := f.node.LookupInvoice(f.Context(), inv.PaymentHash); err != nil || got != want {
		f.Errorf("state = %q, %v, want %q", got, err, want)
	}
}

func (f *fixture) wantError(err error, text string) {
	f.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		f.Errorf("error = %v, want one with %q", err, text)
	}
}

func TestInvoiceIsPaidOnce(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		inv, other := f.invoice(), f.invoice()
		if !strings.HasPrefix(inv.Text, "lnbcrt100n1") || inv.Description != "wiki" || inv.Expires.Sub(inv.Created) != time.Minute {
			f.Errorf("invoice = %+v", inv)
		}
		f.wantState(inv, lightning.Unpaid)
		if preimage, err := f.node.Pay(f.Context(), inv.Text, bolt11.Sat); err != nil || sha256.Sum256(preimage[:]) != inv.PaymentHash {
			f.Errorf("Pay = %x, %v", preimage, err)
		}
		// The node refuses to pay again, and has the first payment's preimage.
		if preimage, err := f.node.Pay(f.Context(), inv.Text, bolt11.Sat); err != nil || sha256.Sum256(preimage[:]) != inv.PaymentHash {
			f.Errorf("Pay again = %x, %v", preimage, err)
		}
		paidElsewhere := f.invoice()
		if _, err := f.standIn.Pay(paidElsewhere.Text); err != nil {
			f.Fatal(err)
		}
		_, err := f.node.Pay(f.Context(), paidElsewhere.Text, bolt11.Sat)
		f.wantError(err, "already paid")

		f.standIn.Advance(time.Minute)
		f.wantState(inv, lightning.Paid)
		f.wantState(other, lightning.Expired)
		_, err = f.node.Pay(f.Context(), other.Text, bolt11.Sat)
		f.wantError(err, "expired")
	})
}

func TestAnotherNodesInvoice(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		foreign := start(f.T, lightning.LND).invoice()
		if _, err := f.node.LookupInvoice(f.Context(), foreign.PaymentHash); !errors.Is(err, lightning.ErrUnknownInvoice) {
			f.Errorf("error = %v, want ErrUnknownInvoice", err)
		}
		_, err := f.node.Pay(f.Context(), foreign.Text, 0)
		want := "NO_ROUTE"
		if f.config.Kind == lightning.CLN {
			want = "code 205"
		}
		f.wantError(err, want)
	})
}

func TestNodeGoesDownAndComesBack(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		inv := f.invoice()
		f.standIn.SetDown(true)
		_, createErr := f.node.CreateInvoice(f.Context(), 1, "", time.Minute)
		_, lookupErr := f.node.LookupInvoice(f.Context(), inv.PaymentHash)
		_, payErr := f.node.Pay(f.Context(), inv.Text, 0)
		for _, err := range []error{createErr, lookupErr, payErr} {
			f.wantError(err, "cannot be reached")
		}
		if preimage, err := f.standIn.Pay(inv.Text); err != nil || sha256.Sum256(preimage[:]) != inv.PaymentHash {
			f.Errorf("paying from outside = %x, %v", preimage, err)
		}
		f.standIn.SetDown(false)
		f.wantState(inv, lightning.Paid)
	})
}

func TestWrongCertificateOrCredential(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		other := lightningtest.Start(f.T).Config(f.config.Kind)
		wrongPin, wrongCredential := f.config, f.config
		wrongPin.CertificateFile, wrongCredential.Credential = other.CertificateFile, other.Credential
		for want, c := range map[string]lightning.Config{"pinned": wrongPin, "wrong": wrongCredential} {
			f.connect(c)
			_, err := f.node.CreateInvoice(f.Context(), 1, "", time.Minute)
			f.wantError(err, want)
		}
		if n := f.standIn.Issued(); n != 0 {
			f.Errorf("node issued %d invoices", n)
		}
	})
}

func TestBadArguments(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		_, err := f.node.CreateInvoice(f.Context(), 0, "", time.Minute)
		f.wantError(err, "needs an amount")
		_, err = f.node.CreateInvoice(f.Context(), 1, "", time.Millisecond)
		f.wantError(err, "a second or more")
		_, err = f.node.CreateInvoice(f.Context(), 1, strings.Repeat("x", 640), time.Minute)
		f.wantError(err, "description has 640 bytes")
		_, err = f.node.Pay(f.Context(), "lnbc1", 0)
		f.wantError(err, "invalid invoice")
	})
}

func TestNewRefuses(t *testing.T) {
	f := start(t, lightning.LND)
	for want, change := range map[string]func(*lightning.Config){
		"unknown kind":      func(c *lightning.Config) { c.Kind = "eclair" },
		"not an HTTPS URL":  func(c *lightning.Config) { c.URL = "http://127.0.0.1" },
		"in PEM":            func(c *lightning.Config) { c.CertificateFile = os.DevNull },
		"macaroon is empty": func(c *lightning.Config) { c.Credential = nil },
		"one word":          func(c *lightning.Config) { c.Kind, c.Credential = lightning.CLN, []byte("a\nb") },
	} {
		c := f.config
		change(&c)
		_, err := lightning.New(c)
		f.wantError(err, want)
	}
}

func TestANodeWithOnlyUnannouncedChannelsCanBePaid(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		f.standIn.HideChannels()
		if _, err := f.standIn.Pay(f.invoice().Text); err != nil {
			f.Error(err)
		}
		f.config.NoRouteHints = true
		f.connect(f.config)
		_, err := f.standIn.Pay(f.invoice().Text)
		f.wantError(err, "no route")
	})
}

func TestARenewedCertificateIsReadAgain(t *testing.T) {
	f := start(t, lightning.LND)
	inv := f.invoice()
	f.standIn.RenewCertificate(t)
	f.wantState(inv, lightning.Unpaid)
}

func TestARouteThatCostsTooMuch(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		inv := f.invoice()
		f.standIn.SetFee(2 * bolt11.Sat)
		if _, err := f.node.Pay(f.Context(), inv.Text, bolt11.Sat); !errors.Is(err, lightning.ErrNoRoute) {
			f.Errorf("error = %v, want ErrNoRoute", err)
		}
		if _, err := f.node.LookupPayment(f.Context(), inv.PaymentHash); !errors.Is(err, lightning.ErrPaymentFailed) {
			f.Errorf("error = %v, want ErrPaymentFailed", err)
		}
		if _, err := f.node.Pay(f.Context(), inv.Text, 2*bolt11.Sat); err != nil {
			f.Error(err)
		}
	})
}
