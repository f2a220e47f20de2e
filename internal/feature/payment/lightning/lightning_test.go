package lightning_test

import (
	"crypto/sha256"
	"errors"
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

func (f *fixture) wantRefusal(err error, text string) {
	f.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		f.Errorf("error = %v, want a refusal with %q", err, text)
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
		_, err := f.node.Pay(f.Context(), inv.Text, bolt11.Sat)
		f.wantRefusal(err, "already paid")

		f.standIn.Advance(time.Minute)
		f.wantState(inv, lightning.Paid)
		f.wantState(other, lightning.Expired)
		_, err = f.node.Pay(f.Context(), other.Text, bolt11.Sat)
		f.wantRefusal(err, "expired")
	})
}

func TestAnotherNodesInvoice(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		foreign := start(f.T, lightning.LND).invoice()
		if _, err := f.node.LookupInvoice(f.Context(), foreign.PaymentHash); !errors.Is(err, lightning.ErrUnknownInvoice) {
			f.Errorf("error = %v, want ErrUnknownInvoice", err)
		}
		_, err := f.node.Pay(f.Context(), foreign.Text, 0)
		f.wantRefusal(err, map[lightning.Kind]string{lightning.LND: "NO_ROUTE", lightning.CLN: "code 205"}[f.config.Kind])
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
			f.wantRefusal(err, "cannot be reached")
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
		wrongPin.Certificate, wrongCredential.Credential = other.Certificate, other.Credential
		for want, c := range map[string]lightning.Config{"pinned": wrongPin, "wrong": wrongCredential} {
			f.connect(c)
			_, err := f.node.CreateInvoice(f.Context(), 1, "", time.Minute)
			f.wantRefusal(err, want)
		}
		if n := f.standIn.Issued(); n != 0 {
			f.Errorf("node issued %d invoices", n)
		}
	})
}

func TestBadArguments(t *testing.T) {
	forEachKind(t, func(f *fixture) {
		_, err := f.node.CreateInvoice(f.Context(), 0, "", time.Minute)
		f.wantRefusal(err, "needs an amount")
		_, err = f.node.CreateInvoice(f.Context(), 1, "", time.Millisecond)
		f.wantRefusal(err, "a second or more")
		_, err = f.node.CreateInvoice(f.Context(), 1, strings.Repeat("x", 640), time.Minute)
		f.wantRefusal(err, "description has 640 bytes")
		_, err = f.node.Pay(f.Context(), "lnbc1", 0)
		f.wantRefusal(err, "invalid invoice")
	})
}

func TestNewRefuses(t *testing.T) {
	f := start(t, lightning.LND)
	for want, change := range map[string]func(*lightning.Config){
		"unknown kind":      func(c *lightning.Config) { c.Kind = "eclair" },
		"not an HTTPS URL":  func(c *lightning.Config) { c.URL = "http://127.0.0.1" },
		"in PEM":            func(c *lightning.Config) { c.Certificate = nil },
		"macaroon is empty": func(c *lightning.Config) { c.Credential = nil },
		"one word":          func(c *lightning.Config) { c.Kind, c.Credential = lightning.CLN, []byte("a\nb") },
	} {
		c := f.config
		change(&c)
		_, err := lightning.New(c)
		f.wantRefusal(err, want)
	}
}
