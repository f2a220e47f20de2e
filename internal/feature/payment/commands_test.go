package payment_test

import (
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/clitest"
	"roomsrv/internal/testutil/roomtest"
)

// startPaidEcho returns the arguments that fetch from a service for which 10 sat
// buy two requests.
func startPaidEcho(t *testing.T, node *lightningtest.Node) []string {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "%s %s %s", r.Method, r.Header.Get("X-Note"), body)
	}))
	t.Cleanup(upstream.Close)
	settings := filepath.Join(t.TempDir(), "room.toml")
	must(t, os.WriteFile(settings, fmt.Appendf(nil, "[[service]]\nname = 'api'\nhost = 'api.localhost'\nupstream = %q\nprice_sat = 10\ntoken_uses = 2",
		upstream.URL), 0o600))
	r := roomtest.Start(t, append(node.Flags(t, lightning.LND), "--config", settings)...)
	return []string{"fetch", r.Site.URLOf("api.localhost"), "--ca-file", r.Certs.SelfSigned}
}

func TestFetchPaysThroughANodeAndKeepsTheToken(t *testing.T) {
	for _, kind := range []lightning.Kind{lightning.LND, lightning.CLN} {
		node, s := lightningtest.Start(t), clitest.New(t)
		args := append(startPaidEcho(t, node), node.Flags(t, kind)...)
		body := filepath.Join(t.TempDir(), "body")
		must(t, os.WriteFile(body, []byte("text"), 0o600))

		s.Fails("as --ca-file", args[:2]...)
		s.Fails("the price is 10 sat, which is above the limit of 9 sat", append(args, "--max-price=9")...)
		clitest.WantText(t, s.OK(append(args, "--max-price=10", "--body-file", body, "--header", "X-Note: hi")...), "POST hi text")
		clitest.WantText(t, s.OK(args...), "GET")
		if n := node.Issued(); n != 2 {
			t.Errorf("%d invoices, want one that was too dear and one that was paid", n)
		}
		s.Fails("above the limit of 0 sat", args...)
		s.OK(append(args, "--max-price=10")...)

		files, _ := filepath.Glob(filepath.Join(filepath.Dir(s.Data), ".local/state/roomsrv/tokens/*"))
		if info, err := os.Stat(strings.Join(files, " ")); err != nil || info.Mode() != 0o600 {
			t.Errorf("the token is in %q: %v, %v", files, info, err)
		}
		s.WantNoDirectory()
	}
}

func TestFetchKeepsAnInvoiceUntilItsPreimageComes(t *testing.T) {
	node := lightningtest.Start(t)
	args := append(startPaidEcho(t, node), "--max-price=10")
	for _, isTyped := range []bool{true, false} {
		s := clitest.New(t)
		s.Fails("no invoice of api.localhost", append(args, "--preimage", strings.Repeat("0", 64))...)
		_, stderr, exit := s.Start(t.Context(), args...)
		<-exit
		clitest.WantText(t, stderr.String(), "Pay 10 sat", "--preimage")
		invoice := regexp.MustCompile(`lnbcrt\w+`).FindString(stderr.String())
		preimage, err := node.Pay(invoice)
		must(t, err)

		s.Input = strings.Repeat("0", 64)
		s.Fails("not the invoice's preimage", args...)
		if isTyped {
			s.Input = fmt.Sprintf("%x\n", preimage)
			clitest.WantText(t, s.OK(args...), "GET")
		} else {
			clitest.WantText(t, s.OK(append(args, "--preimage", fmt.Sprintf("%x", preimage))...), "GET")
		}
	}
}

func TestFetchDistrustsTheServer(t *testing.T) {
	node, s := lightningtest.Start(t), clitest.New(t)
	payee, err := lightning.New(node.Config(lightning.LND))
	must(t, err)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		invoice, _ := payee.CreateInvoice(r.Context(), bolt11.Sat, "", time.Minute)
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "/elsewhere", http.StatusFound)
			return
		case "/mismatch":
			invoice.PaymentHash[0]++
		}
		challenge, _ := l402.NewIssuer([32]byte{}).Mint(invoice.Text, invoice.PaymentHash, l402.Terms{Service: "a", Expires: invoice.Expires})
		challenge.AddTo(w.Header())
		w.WriteHeader(http.StatusPaymentRequired)
	}))
	defer server.Close()
	args := append(node.Flags(t, lightning.LND), "--max-price=10")
	fetch := func(url string) []string { return append([]string{"fetch", url}, args...) }

	s.Fails("not the one that its token needs", fetch(server.URL+"/mismatch")...)
	s.Fails("answered 302: /elsewhere", fetch(server.URL+"/moved")...)
	s.Fails("must start with https://", fetch("ftp://127.0.0.1/")...)
	s.Fails("answered 402", fetch(server.URL+"/greedy")...)
	if n := node.Issued(); n != 4 {
		t.Errorf("%d requests, want a second one only after the payment", n)
	}
}

func TestFetchKeepsAnInvoiceThatTheNodeMayHavePaid(t *testing.T) {
	node, s := lightningtest.Start(t), clitest.New(t)
	args := startPaidEcho(t, node)
	proof := make(chan [32]byte, 1)
	payer := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if preimage, err := node.Pay(regexp.MustCompile(`lnbcrt\w+`).FindString(string(body))); err == nil {
			proof <- preimage
		}
		fmt.Fprint(w, `{"result":{"status":"IN_FLIGHT"}}`)
	}))
	defer payer.Close()
	cert := filepath.Join(t.TempDir(), "tls.cert")
	must(t, os.WriteFile(cert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: payer.Certificate().Raw}), 0o600))

	s.Fails("the invoice is kept", slices.Concat(args, node.Flags(t, lightning.LND),
		[]string{"--max-price=10", "--lightning-url", payer.URL, "--lightning-tls-cert", cert})...)
	if len(proof) == 0 {
		t.Fatal("the node was not asked to pay")
	}
	clitest.WantText(t, s.OK(append(args, "--preimage", fmt.Sprintf("%x", <-proof))...), "GET")
}

func TestFetchNamesMaxFeeAndLooksUpALostPayment(t *testing.T) {
	t.Parallel()
	node := lightningtest.Start(t)
	args := startPaidEcho(t, node)
	node.SetFee(2 * bolt11.Sat)
	for i, kind := range []lightning.Kind{lightning.LND, lightning.CLN} {
		s, args := clitest.New(t), slices.Concat(args, node.Flags(t, kind))
		s.Fails("more than 1 sat; allow more with --max-fee", append(args, "--max-price=10")...)

		node.CrashAfterPaying()
		s.Fails("the invoice is kept", append(args, "--max-price=10", "--max-fee=2")...)
		node.SetDown(false)
		clitest.WantText(t, s.OK(args...), "GET") // without --max-price
		if n := node.Sent(); n != i+1 {
			t.Errorf("%s: %d payments in all", kind, n)
		}
	}
}
