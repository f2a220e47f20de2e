// Package fetch is an L402 client: it makes a request, pays for it if it is asked
// to and the price is right, and keeps the token for the next time.
package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/hosts"
)

// ErrUndecided means that an invoice may have been paid, and that there is no proof
// of it. The next request asks the node, and else offers the same invoice while it
// lasts, since it cannot be paid twice. [Client.Prove] takes the proof.
var ErrUndecided = errors.New("the invoice is kept")

// A Client pays at most once for each request. It follows no redirect, so a token
// goes only to the site that sold it.
type Client struct {
	Transport http.RoundTripper
	Dir       string // holds a file of tokens for each site
	MaxPrice  bolt11.Msat
	// Pay returns the preimage of an invoice that has been checked. After any error
	// but [lightning.ErrPaymentFailed], the invoice counts as undecided.
	Pay func(context.Context, lightning.Invoice) ([32]byte, error)
	// LookUp is [lightning.Node.LookupPayment], or nil if there is no node to ask.
	LookUp func(ctx context.Context, paymentHash [32]byte) ([32]byte, error)
}

// Do makes a request that has no body of its own, and returns the answer to the
// last attempt, whatever its status.
func (c *Client) Do(req *http.Request, body []byte) (*http.Response, error) {
	if req.URL.Scheme != "https" && (req.URL.Scheme != "http" || !hosts.IsLocal(req.URL.Hostname())) {
		return nil, errors.New("the URL must start with https://, since whoever sees a token can use it")
	}
	p, err := c.newPurchase(req.URL)
	if err != nil {
		return nil, err
	}
	resp, err := c.sendWithAny(req, body, p.kept.tokensFor(p.path))
	if err != nil || resp.StatusCode != http.StatusPaymentRequired {
		return resp, err
	}
	resp.Body.Close()

	recovered, err := p.recoverTokens(req.Context())
	if err != nil {
		return nil, err
	}
	if len(recovered) > 0 {
		resp, err = c.sendWithAny(req, body, recovered)
		if err != nil || resp.StatusCode != http.StatusPaymentRequired {
			return resp, err
		}
		resp.Body.Close()
	}

	bought, err := p.buy(req.Context(), resp.Header)
	if err != nil {
		return nil, err
	}
	return c.send(req, body, bought.Authorization)
}

// sendWithAny returns the answer for the first token that is not refused, or else
// the server's challenge.
func (c *Client) sendWithAny(req *http.Request, body []byte, tokens []token) (*http.Response, error) {
	for i, t := range tokens {
		resp, err := c.send(req, body, t.Authorization)
		if err != nil || !refusesToken(resp) {
			return resp, err
		}
		if i == len(tokens)-1 && resp.StatusCode == http.StatusPaymentRequired {
			return resp, nil
		}
		resp.Body.Close()
	}
	return c.send(req, body, "")
}

// refusesToken reports whether a token is dead, or not for this request. A 401 that
// asks only for another scheme comes from behind the paywall, and paying again would
// not help.
func refusesToken(resp *http.Response) bool {
	if resp.StatusCode != http.StatusUnauthorized {
		return resp.StatusCode == http.StatusPaymentRequired
	}
	_, err := l402.ParseChallenge(resp.Header)
	return resp.Header.Get("WWW-Authenticate") == "" || !errors.Is(err, l402.ErrNoChallenge)
}

func (c *Client) send(template *http.Request, body []byte, authorization string) (*http.Response, error) {
	ctx, target := template.Context(), template.URL.String()
	req, err := http.NewRequestWithContext(ctx, template.Method, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header = template.Header.Clone()
	if authorization != "" {
		req.Header.Add("Authorization", authorization)
	}
	return c.Transport.RoundTrip(req)
}

// Prove completes the token of a site whose invoice was left undecided.
func (c *Client) Prove(site *url.URL, preimage [32]byte) error {
	p, err := c.newPurchase(site)
	if err != nil {
		return err
	}
	if len(p.kept.Pending) == 0 {
		return fmt.Errorf("no invoice of %s is waiting for its preimage", site.Host)
	}
	_, err = p.redeem(preimage)
	return err
}
