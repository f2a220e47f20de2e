package fetch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
)

// A purchase gets a token for one path, and keeps the site's file up to date.
type purchase struct {
	client *Client
	path   string
	file   tokenFile
	kept   record
	// unsettled is why an earlier payment for the path may still go through, or nil.
	unsettled error
}

func (c *Client) newPurchase(target *url.URL) (*purchase, error) {
	file := c.fileOf(target)
	kept, err := file.load()
	return &purchase{client: c, path: cmp.Or(target.EscapedPath(), "/"), file: file, kept: kept}, err
}

func (p *purchase) update(change func(record) record) error {
	r, err := p.file.update(change)
	if err != nil {
		return fmt.Errorf("the token cannot be stored: %w", err)
	}
	p.kept = r
	return nil
}

// recoverTokens asks the node about the payments that earlier runs left undecided,
// and returns the tokens of those that went through. The others stay, since a wallet
// may have paid them.
func (p *purchase) recoverTokens(ctx context.Context) (recovered []token, _ error) {
	if p.client.LookUp == nil {
		return nil, nil
	}
	for _, o := range p.kept.offers() {
		preimage, err := p.client.LookUp(ctx, o.invoice.PaymentHash)
		if err != nil {
			if o.isFor(p.path) && !errors.Is(err, lightning.ErrPaymentFailed) {
				p.unsettled = err
			}
			continue
		}
		t, err := p.redeem(preimage)
		if err != nil {
			return nil, err
		}
		recovered = append(recovered, t)
	}
	return recovered, nil
}

// buy pays for a challenge that an earlier run left undecided, or else for the one
// in a response's header.
func (p *purchase) buy(ctx context.Context, header http.Header) (token, error) {
	for _, o := range p.kept.offers() {
		if o.isFor(p.path) && !o.isExpired() {
			return p.payAgain(ctx, o)
		}
	}
	if p.unsettled != nil {
		return token{}, fmt.Errorf("an earlier payment may still go through: %w; %w; "+
			"to pay again regardless, delete %s, which also holds this site's tokens", p.unsettled, ErrUndecided, p.file)
	}
	o, err := readOffer(pending{p.path, header.Values("WWW-Authenticate")})
	if err != nil {
		return token{}, fmt.Errorf("the server asks for a payment, but: %w", err)
	}
	if err := o.check(p.client.MaxPrice); err != nil {
		return token{}, err
	}

	// The token is on disk before any money moves.
	err = p.update(func(r record) record { return r.withPending(o.pending) })
	if err != nil {
		return token{}, err
	}
	preimage, err := p.client.Pay(ctx, o.invoice)
	if errors.Is(err, lightning.ErrPaymentFailed) {
		return token{}, errors.Join(err, p.update(func(r record) record { return r.withoutPending(o.pending) }))
	} else if err != nil {
		return token{}, fmt.Errorf("%w; %w", err, ErrUndecided)
	}
	return p.redeem(preimage)
}

// payAgain keeps the offer after any error, which says nothing of the earlier attempt.
func (p *purchase) payAgain(ctx context.Context, o offer) (token, error) {
	if err := o.check(p.client.MaxPrice); err != nil {
		return token{}, err
	}
	preimage, err := p.client.Pay(ctx, o.invoice)
	if err != nil {
		return token{}, fmt.Errorf("%w; %w", err, ErrUndecided)
	}
	return p.redeem(preimage)
}

// redeem makes a token of the pending challenge that preimage answers, and stores it.
func (p *purchase) redeem(preimage [32]byte) (token, error) {
	for _, o := range p.kept.offers() {
		if o.invoice.PaymentHash != sha256.Sum256(preimage[:]) {
			continue
		}
		err := p.update(func(r record) record { return r.withPaid(o.pending, o.challenge.Authorization(preimage)) })
		if err != nil {
			return token{}, fmt.Errorf("the preimage is %x, but %w; %w", preimage, err, ErrUndecided)
		}
		return p.kept.Tokens[0], nil
	}
	return token{}, fmt.Errorf("that is not the invoice's preimage; %w", ErrUndecided)
}

// An offer is a challenge whose invoice pays for its token, as far as a client can tell.
type offer struct {
	pending
	challenge l402.Challenge
	invoice   lightning.Invoice
}

func readOffer(p pending) (offer, error) {
	challenge, err := l402.ParseChallenge(http.Header{"Www-Authenticate": p.Lines})
	if err != nil {
		return offer{}, err
	}
	invoice, err := bolt11.Decode(challenge.Invoice)
	if err != nil {
		return offer{}, err
	}
	if !challenge.IsFor(invoice.PaymentHash) {
		return offer{}, errors.New("its invoice is not the one that its token needs")
	}
	return offer{p, challenge, lightning.Invoice{Invoice: invoice, Text: challenge.Invoice}}, nil
}

func (o offer) isExpired() bool { return !time.Now().Before(o.invoice.Expires) }

// check returns why the offer must not be paid, or nil.
func (o offer) check(maxPrice bolt11.Msat) error {
	switch amount := o.invoice.Amount; {
	case amount == 0:
		return errors.New("the server's invoice names no amount")
	case amount > maxPrice:
		return fmt.Errorf("the price is %v, which is above the limit of %v", amount, maxPrice)
	case o.isExpired():
		return errors.New("the server's invoice has expired")
	}
	return nil
}
