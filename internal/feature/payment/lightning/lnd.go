package lightning

import (
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"roomsrv/internal/format/bolt11"
)

// lnd follows lnrpc/lightning.proto and lnrpc/routerrpc/router.proto, whose
// JSON form has 64-bit integers as strings. The invoice macaroon is enough for
// all but paying, and looking up a payment.
type lnd struct {
	rest *restClient
}

const grpcNotFound = 5

func newLND(rest *restClient, macaroon []byte) (backend, error) {
	if len(macaroon) == 0 {
		return nil, errors.New("lnd's macaroon is empty")
	}
	rest.header.Set("Grpc-Metadata-Macaroon", hex.EncodeToString(macaroon))
	return lnd{rest}, nil
}

func (l lnd) create(ctx context.Context, r invoiceRequest) (string, error) {
	request := struct {
		Amount  bolt11.Msat `json:"value_msat,string"`
		Memo    string      `json:"memo"`
		Expiry  int64       `json:"expiry,string"`
		Private bool        `json:"private"` // whether to add route hints for unannounced channels
	}{r.amount, r.description, r.seconds, r.routeHints}
	var response struct {
		Invoice string `json:"payment_request"`
	}
	err := l.rest.call(ctx, "/v1/invoices", request, &response)
	return response.Invoice, err
}

func (l lnd) lookup(ctx context.Context, paymentHash [32]byte) (State, error) {
	var response struct {
		State string `json:"state"`
	}
	err := l.rest.call(ctx, "/v1/invoice/"+hex.EncodeToString(paymentHash[:]), nil, &response)
	if codeOf(err) == grpcNotFound {
		return "", ErrUnknownInvoice
	}
	if err != nil {
		return "", err
	}
	switch response.State {
	case "OPEN", "ACCEPTED": // an accepted payment is only held, and can still be returned
		return Unpaid, nil
	case "SETTLED":
		return Paid, nil
	case "CANCELED":
		return Expired, nil
	}
	return "", fmt.Errorf("node reports the unknown state %.30q", response.State)
}

func (l lnd) pay(ctx context.Context, invoice string, maxFee bolt11.Msat) (string, error) {
	request := struct {
		Invoice   string      `json:"payment_request"`
		MaxFee    bolt11.Msat `json:"fee_limit_msat,string"`
		Timeout   int32       `json:"timeout_seconds"`
		FinalOnly bool        `json:"no_inflight_updates"`
	}{invoice, maxFee, routingSeconds, true}
	return l.finalUpdate(ctx, "/v2/router/send", request)
}

func (l lnd) lookupPayment(ctx context.Context, paymentHash [32]byte) (string, error) {
	target := "/v2/router/track/" + base64.URLEncoding.EncodeToString(paymentHash[:]) + "?no_inflight_updates=true"
	preimage, err := l.finalUpdate(ctx, target, nil)
	if codeOf(err) == grpcNotFound && strings.Contains(err.Error(), "initiated") { // an unknown path has that code too
		return "", fmt.Errorf("%w: %w", ErrPaymentFailed, err)
	}
	return preimage, err
}

// finalUpdate makes a call whose answer is a stream of a payment's updates, of which
// it has asked for the last alone.
func (l lnd) finalUpdate(ctx context.Context, target string, request any) (preimage string, _ error) {
	var response struct {
		Error  *nodeError `json:"error"`
		Result struct {
			Status   string `json:"status"`
			Preimage string `json:"payment_preimage"`
			Reason   string `json:"failure_reason"`
		} `json:"result"`
	}
	if err := l.rest.call(ctx, target, request, &response); err != nil {
		return "", err
	}
	switch result := response.Result; {
	case response.Error != nil:
		return "", response.Error
	case result.Status == "SUCCEEDED":
		return result.Preimage, nil
	case result.Status != "FAILED":
		return "", fmt.Errorf("node reports the status %.30q", result.Status)
	case result.Reason == "FAILURE_REASON_NO_ROUTE":
		return "", fmt.Errorf("%w: node gives the reason %q", ErrNoRoute, result.Reason)
	default:
		return "", fmt.Errorf("%w: node gives the reason %.60q", ErrPaymentFailed, result.Reason)
	}
}
