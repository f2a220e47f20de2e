package lightningtest

import (
	"cmp"
	"encoding/hex"
	"errors"
	"net/http"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
)

// lnd's errors carry gRPC status codes.
const (
	grpcUnknown         = 2
	grpcInvalidArgument = 3
	grpcNotFound        = 5
	grpcAlreadyExists   = 6
)

const lndDefaultExpiry = 24 * 60 * 60 // seconds

var lndStates = map[lightning.State]string{
	lightning.Unpaid:  "OPEN",
	lightning.Paid:    "SETTLED",
	lightning.Expired: "CANCELED",
}

// lnd lets through to next only the requests that have the macaroon.
func (n *Node) lnd(next handler) handler {
	return func(r *http.Request) (int, object) {
		if r.Header.Get("Grpc-Metadata-Macaroon") != hex.EncodeToString(n.macaroon) {
			return http.StatusInternalServerError, refusal(grpcUnknown, "verification failed: wrong macaroon")
		}
		return next(r)
	}
}

func (n *Node) lndAddInvoice(r *http.Request) (int, object) {
	var req struct {
		Amount bolt11.Msat `json:"value_msat,string"`
		Memo   string      `json:"memo"`
		Expiry int64       `json:"expiry,string"`
	}
	if err := decode(r, &req); err != nil {
		return http.StatusBadRequest, refusal(grpcInvalidArgument, err.Error())
	}
	e, err := n.ledger.issue("", req.Amount, req.Memo, cmp.Or(req.Expiry, lndDefaultExpiry))
	if err != nil {
		return http.StatusInternalServerError, refusal(grpcUnknown, err.Error())
	}
	return http.StatusOK, object{"r_hash": e.PaymentHash[:], "payment_request": e.Text, "payment_addr": e.PaymentSecret[:]}
}

func (n *Node) lndLookupInvoice(r *http.Request) (int, object) {
	e, ok := n.ledger.find(r.PathValue("hash"))
	if !ok {
		return http.StatusNotFound, refusal(grpcNotFound, "no such invoice")
	}
	return http.StatusOK, object{"r_hash": e.PaymentHash[:], "payment_request": e.Text, "state": lndStates[e.state]}
}

// lndSendPayment answers with a stream of one update or one error.
func (n *Node) lndSendPayment(r *http.Request) (int, object) {
	var req struct {
		Invoice   string      `json:"payment_request"`
		MaxFee    bolt11.Msat `json:"fee_limit_msat,string"`
		Timeout   int32       `json:"timeout_seconds"`
		FinalOnly bool        `json:"no_inflight_updates"`
	}
	if err := decode(r, &req); err != nil {
		return http.StatusBadRequest, refusal(grpcInvalidArgument, err.Error())
	}
	switch preimage, err := n.ledger.settle(req.Invoice); {
	case errors.Is(err, errNoRoute):
		return http.StatusOK, object{"result": object{"status": "FAILED", "failure_reason": "FAILURE_REASON_NO_ROUTE"}}
	case errors.Is(err, errAlreadyPaid):
		return http.StatusConflict, object{"error": refusal(grpcAlreadyExists, err.Error())}
	case err != nil:
		return http.StatusInternalServerError, object{"error": refusal(grpcUnknown, err.Error())}
	default:
		return http.StatusOK, object{"result": object{"status": "SUCCEEDED", "payment_preimage": hex.EncodeToString(preimage[:])}}
	}
}
