package lightning

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/bolt11/bolt11test"
)

// These tests cover what the stand-in node never does, with a transport that
// does not touch the network.
type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func nodeOver(kind Kind, f transportFunc) Node {
	rest := &restClient{base: &url.URL{Scheme: "https", Host: "node.invalid"}, header: http.Header{}, transport: f}
	if kind == LND {
		return node{backend: lnd{rest}}
	}
	return node{backend: cln{rest}}
}

func answering(kind Kind, status int, body string) Node {
	return nodeOver(kind, func(*http.Request) (*http.Response, error) {
		return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body))}, nil
	})
}

func invoiceFor(t *testing.T, amount bolt11.Msat) string {
	t.Helper()
	now := time.Now()
	text, err := bolt11test.Encode(bolt11.Invoice{Network: "bcrt", Amount: amount, Created: now, Expires: now}, [32]byte{1})
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func create(t *testing.T, n Node) error {
	_, err := n.CreateInvoice(t.Context(), 5, "", time.Minute)
	return err
}

func lookup(t *testing.T, n Node) error {
	_, err := n.LookupInvoice(t.Context(), [32]byte{})
	return err
}

func pay(t *testing.T, n Node) error {
	_, err := n.Pay(t.Context(), invoiceFor(t, 5), 7)
	return err
}

func lookupPayment(t *testing.T, n Node) error {
	_, err := n.LookupPayment(t.Context(), [32]byte{})
	return err
}

func TestOddAnswers(t *testing.T) {
	zeros := strings.Repeat("0", 64)
	for _, tc := range []struct {
		call func(*testing.T, Node) error
		node Node
		want string
	}{
		{create, answering(LND, 503, "<html>"), "status 503"},
		{create, answering(LND, 500, `{"code":2,"message":"wallet locked, and so on"}`), "wallet locked"},
		{create, answering(LND, 307, ""), "status 307"},
		{create, answering(CLN, 201, "<html>"), "not the expected JSON"},
		{create, answering(CLN, 201, strings.Repeat(" ", maxResponseSize+1)), "larger than the limit"},
		{create, answering(CLN, 201, `{}`), "invalid invoice"},
		{create, answering(CLN, 201, `{"bolt11":"`+invoiceFor(t, 4)+`"}`), "0.004 sat, not 0.005 sat"},
		{lookup, answering(LND, 404, "not lnd"), "status 404"},
		{lookup, answering(LND, 200, `{"state":"NEW"}`), "unknown state"},
		{lookup, answering(CLN, 201, `{"invoices":[{"payment_hash":"`+zeros+`","status":"new"}]}`), "unknown state"},
		{lookup, answering(CLN, 201, `{"invoices":[{"payment_hash":"ff","status":"paid"}]}`), "does not know"},
		{pay, answering(LND, 200, `{"error":{"code":2,"message":"broken"}}`), "broken"},
		{pay, answering(CLN, 201, `{"payment_preimage":"`+zeros+`"}`), "not the invoice's preimage"},
	} {
		err := tc.call(t, tc.node)
		if err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("error = %v, want %q", err, tc.want)
		}
	}
}

func TestHeldPaymentIsUnpaid(t *testing.T) {
	if state, err := answering(LND, 200, `{"state":"ACCEPTED"}`).LookupInvoice(t.Context(), [32]byte{}); state != Unpaid {
		t.Errorf("state = %q, %v", state, err)
	}
}

func TestPayLimitsWhatIsSpent(t *testing.T) {
	for kind, want := range map[Kind]string{LND: `"fee_limit_msat":"7"`, CLN: `"maxfee":7`} {
		var sent strings.Builder
		n := nodeOver(kind, func(r *http.Request) (*http.Response, error) {
			return nil, errors.Join(r.Write(&sent), io.EOF)
		})
		if _, err := n.Pay(t.Context(), invoiceFor(t, 0), 7); err == nil || sent.Len() > 0 {
			t.Errorf("%s: an invoice without an amount reached the node: %v", kind, err)
		}
		if err := pay(t, n); !strings.Contains(sent.String(), want) {
			t.Errorf("%s: sent %q (%v), want %s in it", kind, &sent, err, want)
		}
	}
}

func TestSilentNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		silent := nodeOver(LND, func(r *http.Request) (*http.Response, error) {
			<-r.Context().Done()
			return nil, r.Context().Err()
		})
		for _, tc := range []struct {
			call func(*testing.T, Node) error
			want time.Duration
		}{{create, callTimeout}, {lookup, callTimeout}, {pay, payTimeout + callTimeout}, {lookupPayment, callTimeout}} {
			start := time.Now()
			if err := tc.call(t, silent); err == nil || !strings.Contains(err.Error(), "no answer within") || time.Since(start) != tc.want {
				t.Errorf("%v after %v, want no answer after %v", err, time.Since(start), tc.want)
			}
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := silent.LookupInvoice(ctx, [32]byte{}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("error = %v, want the caller's own deadline", err)
		}
	})
}

func TestOnlyADefiniteFailureIsFinal(t *testing.T) {
	for _, tc := range []struct {
		kind    Kind
		status  int
		body    string
		isFinal bool
	}{
		{LND, 200, `{"result":{"status":"FAILED"}}`, true},
		{LND, 200, `{"result":{"status":"IN_FLIGHT"}}`, false},
		{LND, 200, `{"result":{"status":"SUCCEEDED"}}`, false},
		{LND, 200, `{"error":{"code":14,"message":"EOF"}}`, false},
		{LND, 409, `{"error":{"code":6,"message":"already paid"}}`, false},
		{LND, 200, `{"res`, false},
		{LND, 500, "", false},
		{CLN, 500, `{"code":203,"message":"refused"}`, true},
		{CLN, 500, `{"code":205,"message":"no route"}`, true},
		{CLN, 500, `{"code":206,"message":"excessive cost"}`, true},
		{CLN, 500, `{"code":207,"message":"expired"}`, true},
		{CLN, 500, `{"code":209,"message":"other"}`, false},
		{CLN, 500, `{"code":219,"message":"already paid"}`, false},
		{CLN, 500, "", false},
	} {
		if err := pay(t, answering(tc.kind, tc.status, tc.body)); err == nil || errors.Is(err, ErrPaymentFailed) != tc.isFinal {
			t.Errorf("%+v: %v", tc, err)
		}
	}
}

func TestALookupSaysFailedOnlyIfTheNodeDoes(t *testing.T) {
	for _, tc := range []struct {
		kind    Kind
		status  int
		body    string
		isFinal bool
	}{
		{LND, 200, `{"result":{"status":"FAILED"}}`, true},
		{LND, 404, `{"error":{"code":5,"message":"payment isn't initiated"}}`, true},
		{LND, 404, `{"code":5,"message":"Not Found"}`, false},
		{LND, 500, `{"error":{"code":2,"message":"permission denied"}}`, false},
		{CLN, 201, `{"pays":[]}`, true},
		{CLN, 201, `{"pays":[{"status":"failed"}]}`, true},
		{CLN, 201, `{"pays":[{"status":"pending"},{"status":"failed"}]}`, false},
		{CLN, 201, `{"pays":[{"status":"complete","preimage":"00"}]}`, false},
		{CLN, 201, `{}`, false},
	} {
		err := lookupPayment(t, answering(tc.kind, tc.status, tc.body))
		if err == nil || errors.Is(err, ErrPaymentFailed) != tc.isFinal {
			t.Errorf("%+v: %v", tc, err)
		}
	}
}
