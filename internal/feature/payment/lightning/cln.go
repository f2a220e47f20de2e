package lightning

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"roomsrv/internal/format/bolt11"
)

// cln follows Core Lightning's schemas for invoice, listinvoices, xpay and
// listpays, which are also the methods that the rune must allow. Its clnrest
// plugin takes each as a POST.
type cln struct {
	rest *restClient
}

// clnFinal are the codes with which xpay gives up. Its others leave the outcome open.
var clnFinal = map[int]error{
	203: ErrPaymentFailed, // the payee refused
	205: ErrNoRoute,
	206: ErrNoRoute,       // every route costs too much
	207: ErrPaymentFailed, // the invoice has expired
}

func newCLN(rest *restClient, credential []byte) (backend, error) {
	text := strings.TrimSpace(string(credential))
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return r < '!' || r > '~' }) {
		return nil, errors.New("the rune for Core Lightning must be one word of printable ASCII")
	}
	rest.header.Set("Rune", text)
	return cln{rest}, nil
}

func (c cln) create(ctx context.Context, r invoiceRequest) (string, error) {
	request := struct {
		Amount      bolt11.Msat `json:"amount_msat"`
		Label       string      `json:"label"` // must be unique on the node
		Description string      `json:"description"`
		Expiry      int64       `json:"expiry"`
		// Left out, the node adds hints if it has only unannounced channels.
		RouteHints *bool `json:"exposeprivatechannels,omitempty"`
	}{r.amount, "roomsrv-" + rand.Text(), r.description, r.seconds, nil}
	if !r.routeHints {
		request.RouteHints = new(false)
	}
	var response struct {
		Invoice string `json:"bolt11"`
	}
	err := c.rest.call(ctx, "/v1/invoice", request, &response)
	return response.Invoice, err
}

func (c cln) lookup(ctx context.Context, paymentHash [32]byte) (State, error) {
	request := struct {
		PaymentHash string `json:"payment_hash"`
	}{hex.EncodeToString(paymentHash[:])}
	var response struct {
		Invoices []struct {
			PaymentHash string `json:"payment_hash"`
			Status      State  `json:"status"` // the same three words
		} `json:"invoices"`
	}
	if err := c.rest.call(ctx, "/v1/listinvoices", request, &response); err != nil {
		return "", err
	}
	for _, inv := range response.Invoices {
		if inv.PaymentHash != request.PaymentHash {
			continue
		}
		if inv.Status != Unpaid && inv.Status != Paid && inv.Status != Expired {
			return "", fmt.Errorf("node reports the unknown state %.30q", inv.Status)
		}
		return inv.Status, nil
	}
	return "", ErrUnknownInvoice
}

func (c cln) pay(ctx context.Context, invoice string, maxFee bolt11.Msat) (string, error) {
	request := struct {
		Invoice  string      `json:"invstring"`
		MaxFee   bolt11.Msat `json:"maxfee"`
		RetryFor uint32      `json:"retry_for"`
	}{invoice, maxFee, routingSeconds}
	var response struct {
		Preimage string `json:"payment_preimage"`
	}
	err := c.rest.call(ctx, "/v1/xpay", request, &response)
	if final := clnFinal[codeOf(err)]; final != nil {
		err = fmt.Errorf("%w: %w", final, err)
	}
	return response.Preimage, err
}

func (c cln) lookupPayment(ctx context.Context, paymentHash [32]byte) (string, error) {
	request := struct {
		PaymentHash string `json:"payment_hash"`
	}{hex.EncodeToString(paymentHash[:])}
	var response struct {
		Attempts []struct {
			Status   string `json:"status"`
			Preimage string `json:"preimage"`
		} `json:"pays"`
	}
	if err := c.rest.call(ctx, "/v1/listpays", request, &response); err != nil {
		return "", err
	}
	if response.Attempts == nil {
		return "", errors.New("node's answer has no list of payments")
	}
	outcome := ErrPaymentFailed
	for _, attempt := range response.Attempts {
		if attempt.Status == "complete" {
			return attempt.Preimage, nil
		}
		if attempt.Status != "failed" {
			outcome = fmt.Errorf("node reports the status %.30q", attempt.Status)
		}
	}
	return "", outcome
}
