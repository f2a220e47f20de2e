// Package lightningtest provides a stand-in for a Lightning node, for tests.
package lightningtest

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/secret"
)

const maxRequestSize = 64 << 10

// A Node listens on loopback, under a certificate of its own, and answers in
// the REST dialects of both lnd and Core Lightning. It issues signed regtest
// invoices. Having no channels, it can pay only those, so one Node should
// serve both payer and payee. It is safe for concurrent use.
type Node struct {
	url             string
	certificateFile string
	macaroon        []byte
	rune            string

	tls              atomic.Pointer[tls.Config]
	down, losesReply atomic.Bool
	ledger           *ledger
}

// Start returns a running node, which stops when the test ends.
func Start(t testing.TB) *Node {
	t.Helper()
	macaroon := random32()
	n := &Node{
		certificateFile: filepath.Join(t.TempDir(), "tls.cert"), macaroon: macaroon[:], rune: rand.Text(), ledger: newLedger(),
	}
	n.RenewCertificate(t)

	mux := http.NewServeMux()
	mux.Handle("POST /v1/invoices", n.lnd(n.lndAddInvoice))
	mux.Handle("GET /v1/invoice/{hash}", n.lnd(n.lndLookupInvoice))
	mux.Handle("POST /v2/router/send", n.lnd(n.lndSendPayment))
	mux.Handle("GET /v2/router/track/{hash}", n.lnd(n.lndTrackPayment))
	mux.Handle("POST /v1/listpays", n.cln(n.clnListPays))
	mux.Handle("POST /v1/invoice", n.cln(n.clnInvoice))
	mux.Handle("POST /v1/listinvoices", n.cln(n.clnListInvoices))
	mux.Handle("POST /v1/xpay", n.cln(n.clnXpay))

	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if n.down.Load() {
			panic(http.ErrAbortHandler) // hangs up without an answer
		}
		mux.ServeHTTP(w, r)
	}))
	server.Config.ErrorLog = log.New(t.Output(), "lightningtest: ", 0)
	server.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return n.tls.Load(), nil }}
	server.StartTLS()
	t.Cleanup(server.Close)
	n.url = server.URL
	return n
}

// Config returns the settings that reach n as a node of the given kind. The
// credential is in the form that its file would have.
func (n *Node) Config(kind lightning.Kind) lightning.Config {
	c := lightning.Config{Kind: kind, URL: n.url, CertificateFile: n.certificateFile, Credential: n.macaroon}
	if kind == lightning.CLN {
		c.Credential = []byte(n.rune + "\n")
	}
	return c
}

// Pay settles one of n's invoices as an outside wallet would, and returns the
// preimage. It fails if the invoice is paid or expired. It works while n is
// down, as for a node of which only the REST interface is out of reach.
func (n *Node) Pay(invoice string) ([32]byte, error) {
	return n.ledger.settle(invoice)
}

// send pays an invoice as the node itself.
func (n *Node) send(invoice string, maxFee bolt11.Msat) ([32]byte, error) {
	preimage, err := n.ledger.send(invoice, maxFee)
	if n.losesReply.Swap(false) {
		n.SetDown(true)
		panic(http.ErrAbortHandler)
	}
	return preimage, err
}

// CrashAfterPaying makes n go down at its next payment, before it answers.
func (n *Node) CrashAfterPaying() {
	n.losesReply.Store(true)
}

// SetFee sets what routing a payment of n's costs.
func (n *Node) SetFee(fee bolt11.Msat) {
	n.ledger.fee.Store(uint64(fee))
}

// HideChannels leaves n only unannounced channels. From then on an invoice can be
// paid only if it was made with route hints, of which it gets as many as lnd allows.
func (n *Node) HideChannels() {
	n.ledger.isHidden.Store(true)
}

// Sent returns how many invoices n has paid.
func (n *Node) Sent() int {
	return int(n.ledger.sent.Load())
}

// SetDown makes n hang up on every request, or answer again. It keeps its
// address and its invoices.
func (n *Node) SetDown(down bool) {
	n.down.Store(down)
}

// Advance moves n's clock ahead, so that invoices expire without a wait.
func (n *Node) Advance(d time.Duration) {
	n.ledger.advance(d)
}

// Issued returns how many invoices n has made.
func (n *Node) Issued() int {
	return n.ledger.count()
}

// An object is a JSON object in an answer.
type object = map[string]any

// A handler answers one call with a status and a body.
type handler func(*http.Request) (int, object)

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	status, body := h(r)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}

// decode refuses unknown fields, so that a misspelt one fails a test.
func decode(r *http.Request, v any) error {
	d := json.NewDecoder(io.LimitReader(r.Body, maxRequestSize))
	d.DisallowUnknownFields()
	return d.Decode(v)
}

// errorBody is the body of an error in either dialect.
func errorBody(code int, message string) object {
	return object{"code": code, "message": message}
}

func random32() [32]byte { return [32]byte(secret.Bytes(32)) }
