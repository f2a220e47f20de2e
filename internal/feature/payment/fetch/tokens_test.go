package fetch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
)

// A market is a server in memory that sells an opaque token for each folder. Its nth
// invoice has the preimage {n}. It is the buyer's node too.
type market struct {
	*testing.T
	client   *Client
	invoices byte
	paid     map[[32]byte][32]byte // preimages by their hash
	valid    map[string]string     // folders by Authorization
	// refuse, if it is set, answers a token that is not valid.
	refuse func(http.ResponseWriter)
	// payErr is returned for a payment that went through, and lookUpErr for any lookup.
	payErr, lookUpErr error
}

func newMarket(t *testing.T) *market {
	m := &market{T: t, paid: map[[32]byte][32]byte{}, valid: map[string]string{}}
	m.client = &Client{Transport: m, Dir: t.TempDir(), MaxPrice: bolt11.Sat, Pay: m.pay, LookUp: m.lookUp}
	return m
}

func (m *market) RoundTrip(r *http.Request) (*http.Response, error) {
	w, authorization, folder := httptest.NewRecorder(), r.Header.Get("Authorization"), path.Dir(r.URL.Path)
	if m.valid[authorization] == folder {
		return w.Result(), nil
	}
	if authorization != "" && m.refuse != nil {
		m.refuse(w)
		return w.Result(), nil
	}
	m.invoices++
	preimage, token := [32]byte{m.invoices}, fmt.Sprint("eyJ2IjoxfQ.", m.invoices)
	invoice, err := invoiceFor(preimage)
	m.valid[fmt.Sprintf("L402 %s:%x", token, preimage)] = folder
	w.Header().Set("WWW-Authenticate", fmt.Sprintf("L402 token=%q, invoice=%q", token, invoice))
	w.WriteHeader(http.StatusPaymentRequired)
	return w.Result(), err
}

func (m *market) pay(_ context.Context, invoice lightning.Invoice) ([32]byte, error) {
	for n := range m.invoices {
		if preimage := [32]byte{n + 1}; sha256.Sum256(preimage[:]) == invoice.PaymentHash {
			m.paid[invoice.PaymentHash] = preimage
		}
	}
	return m.paid[invoice.PaymentHash], m.payErr
}

func (m *market) lookUp(_ context.Context, hash [32]byte) ([32]byte, error) {
	preimage, ok := m.paid[hash]
	if !ok {
		return preimage, lightning.ErrPaymentFailed
	}
	return preimage, m.lookUpErr
}

// get wants a status, or 0 for ErrUndecided, and so many payments in all.
func (m *market) get(path string, wantStatus, wantPayments int) {
	m.Helper()
	resp, err := m.client.Do(httptest.NewRequest(http.MethodGet, "https://market.test"+path, nil), nil)
	status := 0
	if err == nil {
		status = resp.StatusCode
	} else if !errors.Is(err, ErrUndecided) {
		m.Fatal(err)
	}
	if status != wantStatus || len(m.paid) != wantPayments {
		m.Fatalf("%s: %d, %v after %d payments; want %d after %d", path, status, err, len(m.paid), wantStatus, wantPayments)
	}
}

func TestEachPathKeepsItsToken(t *testing.T) {
	m := newMarket(t)
	const folders = 2 * maxTried
	for i := range folders {
		m.get(fmt.Sprintf("/%d/first", i), http.StatusOK, i+1)
	}
	for i := range folders {
		m.get(fmt.Sprintf("/%d/first", i), http.StatusOK, folders)
		m.get(fmt.Sprintf("/%d/second", i), http.StatusOK, folders)
	}
}

func TestRunsAtTheSameTimeKeepEachOthersTokens(t *testing.T) {
	m := newMarket(t)
	m.client.Pay = func(ctx context.Context, invoice lightning.Invoice) ([32]byte, error) {
		m.client.Pay = m.pay
		m.get("/b/", http.StatusOK, 1) // while the payment for /a/ is under way
		return m.pay(ctx, invoice)
	}
	for _, path := range []string{"/a/", "/b/", "/a/"} {
		m.get(path, http.StatusOK, 2)
	}
}

func TestA401IsADeadTokenUnlessItAsksForAnotherScheme(t *testing.T) {
	for challenge, isDead := range map[string]bool{"": true, "L402": true, `Basic realm="app"`: false} {
		m := newMarket(t)
		m.get("/a", http.StatusOK, 1)
		clear(m.valid)
		m.refuse = func(w http.ResponseWriter) {
			w.Header().Set("WWW-Authenticate", challenge)
			w.WriteHeader(http.StatusUnauthorized)
		}
		for range 2 {
			if isDead {
				m.get("/a", http.StatusOK, 2)
			} else {
				m.get("/a", http.StatusUnauthorized, 1)
			}
		}
	}
}

func TestNothingIsPaidAgainWhileThePaymentIsOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMarket(t)
		m.payErr, m.lookUpErr = context.DeadlineExceeded, context.DeadlineExceeded
		m.get("/a/", 0, 1)
		m.payErr = nil
		m.get("/b/", http.StatusOK, 2) // and not with the invoice for /a/
		time.Sleep(time.Hour)
		m.get("/a/", 0, 2)
		m.lookUpErr = nil
		m.get("/a/", http.StatusOK, 2)
	})
}

func TestTheFirstReleasesFileIsRead(t *testing.T) {
	m := newMarket(t)
	preimage := [32]byte{200}
	invoice, err := invoiceFor(preimage)
	if err != nil {
		t.Fatal(err)
	}
	m.paid[sha256.Sum256(preimage[:])] = preimage
	m.valid["L402 old:00"], m.valid[fmt.Sprintf("L402 open:%x", preimage)] = "/a", "/b"
	old := `{"authorization":"L402 old:00","undecided":[["L402 token=open, invoice=` + invoice + `"]]}`
	if err := os.WriteFile(filepath.Join(m.client.Dir, "https-market.test.json"), []byte(old), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"/a/", "/b/", "/a/"} {
		m.get(path, http.StatusOK, 1)
	}
}
