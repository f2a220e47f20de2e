// Package fetch is an L402 client: it makes a request, pays for it if it is asked
// to and the price is right, and keeps the token for the next time.
package fetch

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/hosts"
)

// ErrUndecided means that an invoice may have been paid, and that there is no proof
// of it. The next request to that site offers the same invoice while it lasts, since
// it cannot be paid twice, and [Client.Prove] takes the proof.
var ErrUndecided = errors.New("the invoice is kept")

// A Client pays at most once for each request. It follows no redirect, so a token
// goes only to the site that sold it.
type Client struct {
	Transport http.RoundTripper
	Dir       string // holds one token for each site
	MaxPrice  bolt11.Msat
	// Pay returns the preimage of an invoice that has been checked. After any error
	// but [lightning.ErrPaymentFailed], the invoice counts as undecided.
	Pay func(context.Context, lightning.Invoice) ([32]byte, error)
}

// Do makes a request that has no body of its own, and returns the answer to the
// last attempt, whatever its status.
func (c *Client) Do(req *http.Request, body []byte) (*http.Response, error) {
	if req.URL.Scheme != "https" && (req.URL.Scheme != "http" || !hosts.IsLocal(req.URL.Hostname())) {
		return nil, errors.New("the URL must start with https://, since whoever sees a token can use it")
	}
	file := c.fileOf(req.URL)
	kept, err := file.load()
	if err != nil {
		return nil, err
	}
	resp, err := c.send(req, body, kept.Authorization)
	if err != nil || resp.StatusCode != http.StatusPaymentRequired {
		return resp, err
	}
	resp.Body.Close()
	authorization, err := c.buy(req.Context(), file, kept, resp.Header)
	if err != nil {
		return nil, err
	}
	return c.send(req, body, authorization)
}

func (c *Client) send(template *http.Request, body []byte, authorization string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(template.Context(), template.Method, template.URL.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if req.Header = template.Header.Clone(); authorization != "" {
		req.Header.Add("Authorization", authorization)
	}
	return c.Transport.RoundTrip(req)
}

// buy pays for the challenge in a response's header, or for one that an earlier run
// left undecided.
func (c *Client) buy(ctx context.Context, file tokenFile, kept record, header http.Header) (authorization string, err error) {
	var o offer
	open, pending := slices.DeleteFunc(kept.offers(), offer.isExpired), kept
	if len(open) > 0 {
		o = open[0]
	} else if o, err = readOffer(header.Values("WWW-Authenticate")); err == nil {
		pending = kept.withUndecided(o.lines)
	} else {
		return "", fmt.Errorf("the server asks for a payment, but: %w", err)
	}
	switch amount := o.invoice.Amount; {
	case amount == 0:
		return "", errors.New("the server's invoice names no amount")
	case amount > c.MaxPrice:
		return "", fmt.Errorf("the price is %v, which is above the limit of %v", amount, c.MaxPrice)
	case o.isExpired():
		return "", errors.New("the server's invoice has expired")
	}

	// The macaroon is on disk before any money moves.
	if err := file.save(pending); err != nil {
		return "", err
	}
	preimage, err := c.Pay(ctx, o.invoice)
	if len(open) == 0 && errors.Is(err, lightning.ErrPaymentFailed) {
		return "", errors.Join(err, file.save(kept))
	} else if err != nil {
		return "", fmt.Errorf("%w; %w", err, ErrUndecided)
	}
	return redeem(file, pending, preimage)
}

// Prove completes the token of a site whose invoice was left undecided.
func (c *Client) Prove(site *url.URL, preimage [32]byte) error {
	file := c.fileOf(site)
	kept, err := file.load()
	if err != nil {
		return err
	}
	if len(kept.Undecided) == 0 {
		return fmt.Errorf("no invoice of %s is waiting for its preimage", site.Host)
	}
	_, err = redeem(file, kept, preimage)
	return err
}

// redeem makes a token of the undecided challenge that preimage answers, and stores it.
func redeem(file tokenFile, r record, preimage [32]byte) (authorization string, _ error) {
	for _, o := range r.offers() {
		if o.invoice.PaymentHash != sha256.Sum256(preimage[:]) {
			continue
		}
		r.Authorization = o.challenge.Authorization(preimage)
		r.Undecided = slices.DeleteFunc(r.Undecided, func(lines []string) bool { return slices.Equal(lines, o.lines) })
		if err := file.save(r); err != nil {
			return "", fmt.Errorf("the preimage is %x, but %w; %w", preimage, err, ErrUndecided)
		}
		return r.Authorization, nil
	}
	return "", fmt.Errorf("that is not the invoice's preimage; %w", ErrUndecided)
}

// An offer is a challenge whose invoice pays for its macaroon.
type offer struct {
	lines     []string // of WWW-Authenticate
	challenge l402.Challenge
	invoice   lightning.Invoice
}

func readOffer(lines []string) (offer, error) {
	challenge, err := l402.ParseChallenge(http.Header{"Www-Authenticate": lines})
	if err != nil {
		return offer{}, err
	}
	invoice, err := bolt11.Decode(challenge.Invoice)
	if err != nil {
		return offer{}, err
	}
	if invoice.PaymentHash != challenge.ID.PaymentHash {
		return offer{}, errors.New("its invoice is not the one that its token needs")
	}
	return offer{lines, challenge, lightning.Invoice{Invoice: invoice, Text: challenge.Invoice}}, nil
}

func (o offer) isExpired() bool { return !time.Now().Before(o.invoice.Expires) }
