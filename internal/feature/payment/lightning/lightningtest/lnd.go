package lightningtest

import (
	"cmp"
	"encoding/base64"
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
			return http.StatusInternalServerError, errorBody(grpcUnknown, "verification failed: wrong macaroon")
		}
		return next(r)
	}
}

func (n *Node) lndAddInvoice(r *http.Request) (int, object) {
	var req struct {
		Amount  bolt11.Msat `json:"value_msat,string"`
		Memo    string      `json:"memo"`
		Expiry  int64       `json:"expiry,string"`
		Private bool        `json:"private"`
	}
	if err := decode(r, &req); err != nil {
		return http.StatusBadRequest, errorBody(grpcInvalidArgument, err.Error())
	}
	e, err := n.ledger.issue("", req.Amount, req.Memo, cmp.Or(req.Expiry, lndDefaultExpiry), req.Private)
	if err != nil {
		return http.StatusInternalServerError, errorBody(grpcUnknown, err.Error())
	}
	return http.StatusOK, object{"r_hash": e.PaymentHash[:], "payment_request": e.Text, "payment_addr": e.PaymentSecret[:]}
}

func (n *Node) lndLookupInvoice(r *http.Request) (int, object) {
	e, ok := n.ledger.find(r.PathValue("hash"))
	if !ok {
		return http.StatusNotFound, errorBody(grpcNotFound, "no such invoice")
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
		return http.StatusBadRequest, errorBody(grpcInvalidArgument, err.Error())
	}
	preimage, err := n.send(req.Invoice, req.MaxFee)
	switch {
	case errors.Is(err, errNoRoute) || errors.Is(err, errTooCostly):
		return http.StatusOK, object{"result": object{"status": "FAILED", "failure_reason": "FAILURE_REASON_NO_ROUTE"}}
	case errors.Is(err, errAlreadyPaid):
		return http.StatusConflict, object{"error": errorBody(grpcAlreadyExists, err.Error())}
	case err != nil:
		return http.StatusInternalServerError, object{"error": errorBody(grpcUnknown, err.Error())}
	default:
		return http.StatusOK, lndSuccess(preimage)
	}
}

func (n *Node) lndTrackPayment(r *http.Request) (int, object) {
	hash, err := base64.URLEncoding.DecodeString(r.PathValue("hash"))
	if err != nil || len(hash) != 32 {
		return http.StatusBadRequest, errorBody(grpcInvalidArgument, "payment_hash is not 32 bytes in base64")
	}
	e, _ := n.ledger.find(hex.EncodeToString(hash))
	if !e.isSent {
		return http.StatusNotFound, object{"error": errorBody(grpcNotFound, "payment isn't initiated")}
	}
	return http.StatusOK, lndSuccess(e.preimage)
}

func lndSuccess(preimage [32]byte) object {
	return object{"result": object{"status": "SUCCEEDED", "payment_preimage": hex.EncodeToString(preimage[:])}}
}
