package fetch

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bolt11test"
	"roomsrv/internal/format/l402"
)

// invoiceFor returns an invoice for 1 sat, to be paid within a minute.
func invoiceFor(preimage [32]byte) (string, error) {
	now := time.Now()
	return bolt11test.Encode(bolt11.Invoice{
		Network: "bcrt", Amount: bolt11.Sat, PaymentHash: sha256.Sum256(preimage[:]), Created: now, Expires: now.Add(time.Minute),
	}, [32]byte{1})
}

// A shop is a server in memory, whose nth invoice has the preimage {n}.
type shop struct{ invoices byte }

func (s *shop) RoundTrip(r *http.Request) (*http.Response, error) {
	w, issuer := httptest.NewRecorder(), l402.NewIssuer([32]byte{})
	if credentials, err := l402.ParseCredentials(r.Header); err == nil {
		_, err := issuer.Verify(credentials[0], l402.Access{Service: "shop"}, time.Now())
		return w.Result(), err
	}
	s.invoices++
	preimage := [32]byte{s.invoices}
	invoice, err := invoiceFor(preimage)
	if err != nil {
		return nil, err
	}
	challenge, err := issuer.Mint(invoice, sha256.Sum256(preimage[:]), l402.Terms{Service: "shop", Expires: time.Now().Add(time.Hour)})
	challenge.AddTo(w.Header())
	w.WriteHeader(http.StatusPaymentRequired)
	return w.Result(), err
}

func TestAPaymentWithoutAnAnswerIsNotLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tried []string
		var outcome error
		c := &Client{Transport: new(shop), Dir: t.TempDir(), MaxPrice: bolt11.Sat, Pay: func(_ context.Context, i lightning.Invoice) ([32]byte, error) {
			tried = append(tried, i.Text)
			return [32]byte{}, outcome
		}}
		req := httptest.NewRequest(http.MethodGet, "https://shop.test/", nil)
		do := func(payment, want error) {
			t.Helper()
			outcome = payment
			if _, err := c.Do(req, nil); !errors.Is(err, want) {
				t.Fatalf("got %v, want %v", err, want)
			}
		}

		do(lightning.ErrPaymentFailed, lightning.ErrPaymentFailed)
		do(context.DeadlineExceeded, ErrUndecided)
		do(lightning.ErrPaymentFailed, ErrUndecided) // which says nothing of the earlier attempt
		time.Sleep(2 * time.Minute)
		do(context.DeadlineExceeded, ErrUndecided)
		if tried[1] == tried[0] || tried[2] != tried[1] || tried[3] == tried[2] {
			t.Errorf("want only the undecided invoice to be tried again: %q", tried)
		}
		if err := c.Prove(req.URL, [32]byte{2}); err != nil {
			t.Fatal(err)
		}
		do(lightning.ErrPaymentFailed, nil)
	})
}

func TestBadInput(t *testing.T) {
	c := &Client{Transport: new(shop), Dir: t.TempDir()}
	damaged := httptest.NewRequest(http.MethodGet, "https://shop.test/", nil)
	if err := os.WriteFile(string(c.fileOf(damaged.URL)), []byte("{"), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, req := range map[string]*http.Request{
		"https-shop.test.json is damaged": damaged,
		"must start with https://":        httptest.NewRequest(http.MethodGet, "http://shop.test/", nil),
	} {
		if _, err := c.Do(req, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
