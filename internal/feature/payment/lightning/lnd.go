package lightning

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"

	"roomsrv/internal/format/bolt11"
)

// lnd follows lnrpc/lightning.proto and lnrpc/routerrpc/router.proto, whose
// JSON form has 64-bit integers as strings. The invoice macaroon is enough for
// all but paying.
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

func (l lnd) create(ctx context.Context, amount bolt11.Msat, description string, seconds int64) (string, error) {
	request := struct {
		Amount bolt11.Msat `json:"value_msat,string"`
		Memo   string      `json:"memo"`
		Expiry int64       `json:"expiry,string"`
	}{amount, description, seconds}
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
	if refusal, ok := errors.AsType[*nodeError](err); ok && refusal.Code == grpcNotFound {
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
	// The answer is a stream of updates, of which we asked for the last alone.
	var response struct {
		Error  *nodeError `json:"error"`
		Result struct {
			Status   string `json:"status"`
			Preimage string `json:"payment_preimage"`
			Reason   string `json:"failure_reason"`
		} `json:"result"`
	}
	switch err := l.rest.call(ctx, "/v2/router/send", request, &response); {
	case err != nil:
		return "", err
	case response.Error != nil:
		return "", response.Error
	case response.Result.Status == "FAILED":
		return "", fmt.Errorf("%w: node gives the reason %.60q", ErrPaymentFailed, response.Result.Reason)
	case response.Result.Status != "SUCCEEDED":
		return "", fmt.Errorf("node reports the status %.30q", response.Result.Status)
	}
	return response.Result.Preimage, nil
}
