package lightningtest

import (
	"cmp"
	"encoding/hex"
	"errors"
	"net/http"

	"roomsrv/internal/format/bolt11"
)

// Core Lightning's errors carry JSON-RPC codes.
const (
	clnInvalidParams = -32602
	clnBadRune       = 1501
)

const clnDefaultExpiry = 7 * 24 * 60 * 60 // seconds

var clnCodes = map[error]int{errNoRoute: 205, errTooCostly: 206, errExpired: 207, errAlreadyPaid: 219, errLabelInUse: 900}

func clnFailure(err error) (int, object) {
	return http.StatusInternalServerError, errorBody(cmp.Or(clnCodes[err], clnInvalidParams), err.Error())
}

// cln lets through to next only the requests that have the rune.
func (n *Node) cln(next handler) handler {
	return func(r *http.Request) (int, object) {
		switch r.Header.Get("Rune") {
		case n.rune:
			return next(r)
		case "":
			return http.StatusForbidden, errorBody(clnBadRune, "not authorized: no rune")
		default:
			return http.StatusUnauthorized, errorBody(clnBadRune, "not authorized: wrong rune")
		}
	}
}

func (n *Node) clnInvoice(r *http.Request) (int, object) {
	var req struct {
		Amount      bolt11.Msat `json:"amount_msat"`
		Label       string      `json:"label"`
		Description string      `json:"description"`
		Expiry      int64       `json:"expiry"`
		RouteHints  bool        `json:"exposeprivatechannels"`
	}
	req.RouteHints = true // if they are needed
	if err := decode(r, &req); err != nil {
		return clnFailure(err)
	}
	if req.Amount == 0 || req.Label == "" {
		return clnFailure(errors.New("amount_msat and label are required"))
	}
	e, err := n.ledger.issue(req.Label, req.Amount, req.Description, cmp.Or(req.Expiry, clnDefaultExpiry), req.RouteHints)
	if err != nil {
		return clnFailure(err)
	}
	return http.StatusCreated, object{"bolt11": e.Text, "payment_hash": e.hash(), "expires_at": e.Expires.Unix()}
}

func (n *Node) clnListInvoices(r *http.Request) (int, object) {
	var req struct {
		PaymentHash string `json:"payment_hash"`
	}
	if err := decode(r, &req); err != nil {
		return clnFailure(err)
	}
	invoices := []object{}
	if e, ok := n.ledger.find(req.PaymentHash); ok {
		invoices = append(invoices, object{"bolt11": e.Text, "payment_hash": e.hash(), "status": e.state})
	}
	return http.StatusCreated, object{"invoices": invoices}
}

func (n *Node) clnXpay(r *http.Request) (int, object) {
	var req struct {
		Invoice  string      `json:"invstring"`
		MaxFee   bolt11.Msat `json:"maxfee"`
		RetryFor uint32      `json:"retry_for"`
	}
	if err := decode(r, &req); err != nil {
		return clnFailure(err)
	}
	preimage, err := n.send(req.Invoice, req.MaxFee)
	if err != nil {
		return clnFailure(err)
	}
	return http.StatusCreated, object{"payment_preimage": hex.EncodeToString(preimage[:])}
}

func (n *Node) clnListPays(r *http.Request) (int, object) {
	var req struct {
		PaymentHash string `json:"payment_hash"`
	}
	if err := decode(r, &req); err != nil {
		return clnFailure(err)
	}
	pays := []object{}
	if e, _ := n.ledger.find(req.PaymentHash); e.isSent {
		pays = append(pays, object{"payment_hash": e.hash(), "status": "complete", "preimage": hex.EncodeToString(e.preimage[:])})
	}
	return http.StatusCreated, object{"pays": pays}
}
