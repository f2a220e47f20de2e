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
	"net/netip"
	"net/url"
	"strings"
	"time"

	"roomsrv/internal/lightning"
	"roomsrv/internal/lightning/bolt11"
	"roomsrv/internal/token/l402"
)

// ErrNotPaid is what [Client.Pay] wraps when it is certain that no money has left.
var ErrNotPaid = errors.New("nothing was paid")

// ErrUndecided means that an invoice may have been paid, and that there is no proof
// of it. The next request to that site offers the same invoice, which cannot be
// paid twice, and [Client.Prove] takes the proof.
var ErrUndecided = errors.New("the invoice is kept")

// A Client pays at most once for each request. It follows no redirect, so a token
// goes only to the site that sold it.
type Client struct {
	Transport http.RoundTripper
	Dir       string // holds one token for each site
	MaxPrice  bolt11.Msat
	// Pay returns the preimage of an invoice that has been checked.
	Pay func(context.Context, lightning.Invoice) ([32]byte, error)
}

// Do makes a request that has no body of its own, and returns the answer to the
// last attempt, whatever its status.
func (c *Client) Do(req *http.Request, body []byte) (*http.Response, error) {
	if req.URL.Scheme != "https" && (req.URL.Scheme != "http" || !isLoopback(req.URL.Hostname())) {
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

// isLoopback reports whether a host is this machine by its very name.
func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.HasSuffix("."+host, ".localhost") || err == nil && addr.IsLoopback()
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
func (c *Client) buy(ctx context.Context, file tokenFile, kept record, header http.Header) (authorization string, _ error) {
	o, err := readOffer(kept.Undecided)
	isNew := err != nil || o.isExpired()
	if isNew {
		if o, err = readOffer(header.Values("WWW-Authenticate")); err != nil {
			return "", fmt.Errorf("the server asks for a payment, but: %w", err)
		}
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
	if err := file.save(record{kept.Authorization, o.lines}); err != nil {
		return "", err
	}
	preimage, err := c.Pay(ctx, o.invoice)
	if isNew && errors.Is(err, ErrNotPaid) {
		return "", errors.Join(err, file.save(kept))
	} else if err != nil {
		return "", fmt.Errorf("%w; %w", err, ErrUndecided)
	}
	return o.redeem(file, preimage)
}

// Prove completes the token of a site whose invoice was left undecided.
func (c *Client) Prove(site *url.URL, preimage [32]byte) error {
	file := c.fileOf(site)
	kept, err := file.load()
	if err != nil {
		return err
	}
	o, err := readOffer(kept.Undecided)
	if err != nil {
		return fmt.Errorf("no invoice of %s is waiting for its preimage", site.Host)
	}
	_, err = o.redeem(file, preimage)
	return err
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

func (o offer) redeem(file tokenFile, preimage [32]byte) (authorization string, _ error) {
	if sha256.Sum256(preimage[:]) != o.invoice.PaymentHash {
		return "", fmt.Errorf("that is not the invoice's preimage; %w", ErrUndecided)
	}
	authorization = o.challenge.Authorization(preimage)
	if err := file.save(record{Authorization: authorization}); err != nil {
		return "", fmt.Errorf("the preimage is %x, but %w; %w", preimage, err, ErrUndecided)
	}
	return authorization, nil
}
