package payment

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/payment/lightning"
	"roomsrv/internal/format/bolt11"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/secret"
	"roomsrv/internal/store"
)

const (
	// inviteService is what an invite's token is for. No [[service]] can be named so.
	inviteService = "room/invite"
	// inviteTokenYears stands for ever, since a token must have an expiry.
	inviteTokenYears = 100
)

// Why there is no invite to hand out.
var (
	ErrNotForSale = errors.New("invites are not for sale")
	ErrNoOrder    = errors.New("the room has taken no such order")
	ErrUnpaid     = errors.New("the invite is not paid")
	ErrExpired    = errors.New("the invoice has expired, or the node has forgotten it")
)

// InvitePrice returns what an invite costs, or 0 if none is for sale now. One that
// was ordered can be collected either way.
func (s *Seller) InvitePrice() bolt11.Msat {
	// An open room needs no invite, and a restricted one takes only those whom a moderator has chosen.
	if s.Community.Settings().Mode != store.ModeCommunity {
		return 0
	}
	return s.settings.InvitePrice
}

func (s *Seller) inviteInvoice(ctx context.Context, client ratelimit.Key) (lightning.Invoice, error) {
	price := s.InvitePrice()
	if price == 0 {
		return lightning.Invoice{}, ErrNotForSale
	}
	return s.invoice(ctx, client, price, "An invite to "+s.Settings.Domain, invoiceTTL)
}

// InviteChallenge offers a token for [Seller.CollectByToken].
func (s *Seller) InviteChallenge(ctx context.Context, client ratelimit.Key) (l402.Challenge, error) {
	invoice, err := s.inviteInvoice(ctx, client)
	if err != nil {
		return l402.Challenge{}, err
	}
	terms := l402.Terms{Service: inviteService, Expires: time.Now().AddDate(inviteTokenYears, 0, 0)}
	return s.issuer.Mint(invoice.Text, invoice.PaymentHash, terms)
}

// CollectByToken returns the code of the open invite that a request's L402
// credentials have bought, or else [ErrUnpaid].
func (s *Seller) CollectByToken(ctx context.Context, h http.Header) (code string, _ error) {
	credentials, _ := l402.ParseCredentials(h) // malformed ones are as good as none
	for _, c := range credentials {
		token, err := s.Verify(c, l402.Access{Service: inviteService})
		if err != nil {
			continue
		}
		code, err := s.sell(ctx, token.ID.PaymentHash)
		if !errors.Is(err, community.ErrNoInvite) {
			return code, err
		}
	}
	return "", ErrUnpaid
}

// An Order is for an invite that is paid from a wallet.
type Order struct {
	Invoice lightning.Invoice
	// Receipt is the buyer's secret. The invoice is none: it is shown around, and
	// every node on a payment's route learns its hash and preimage.
	Receipt string
}

// NewOrder returns an order at the present price.
func (s *Seller) NewOrder(ctx context.Context, client ratelimit.Key) (Order, error) {
	invoice, err := s.inviteInvoice(ctx, client)
	return Order{invoice, s.derive("receipt", []byte(invoice.Text))}, err
}

// Order returns the order that a buyer shows again, or [ErrNoOrder].
func (s *Seller) Order(invoice, receipt string) (Order, error) {
	if !hmac.Equal([]byte(receipt), []byte(s.derive("receipt", []byte(invoice)))) {
		return Order{}, ErrNoOrder
	}
	decoded, err := bolt11.Decode(invoice)
	return Order{lightning.Invoice{Invoice: decoded, Text: invoice}, receipt}, err
}

// Collect returns the code of an order's invite, and the same one each time. It
// refuses with [ErrUnpaid] or [ErrExpired], or with [community.ErrNoInvite] once
// the invite is claimed or revoked.
func (s *Seller) Collect(ctx context.Context, client ratelimit.Key, o Order) (code string, _ error) {
	hash := o.Invoice.PaymentHash
	isSold, err := isSoldInvite(s.Dir.Store.View(ctx), community.InviteHash(s.inviteCode(hash)))
	if err != nil {
		return "", err
	}
	if isSold {
		return s.sell(ctx, hash)
	}
	state, err := s.lookUp(ctx, client, hash)
	switch {
	case err != nil:
		return "", err
	case state == lightning.Paid:
		return s.sell(ctx, hash)
	case state == lightning.Expired:
		return "", ErrExpired
	default:
		return "", ErrUnpaid
	}
}

// CollectByPreimage is Collect with the wallet's proof in place of the node's word,
// for when the node is down or has forgotten the invoice.
func (s *Seller) CollectByPreimage(ctx context.Context, o Order, text string) (code string, _ error) {
	preimage, err := l402.ParsePreimage(text)
	if err != nil || sha256.Sum256(preimage[:]) != o.Invoice.PaymentHash {
		return "", ErrUnpaid
	}
	return s.sell(ctx, o.Invoice.PaymentHash)
}

// sell makes the invite for a payment that the caller has checked: for one person,
// and with no expiry. Only the first call makes an invite; once that is claimed or
// revoked, the answer is [community.ErrNoInvite].
func (s *Seller) sell(ctx context.Context, paymentHash [32]byte) (string, error) {
	code := s.inviteCode(paymentHash)
	err := s.Community.Update(ctx, community.Operator("payment"), community.Invite, func(o *community.Op) error {
		isNew, err := addSoldInvite(o.Tx, community.InviteHash(code))
		if err != nil {
			return err
		}
		if isNew {
			_, err = o.CreateInvite(code, community.InviteRequest{Uses: 1, Note: "Lightning"})
		} else {
			_, err = o.OpenInvite(code)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	return code, nil
}

// inviteCode follows from the payment, so it can be shown again though only its
// hash is stored.
func (s *Seller) inviteCode(paymentHash [32]byte) string { return s.derive("invite", paymentHash[:]) }

func (s *Seller) derive(purpose string, from []byte) string {
	return base64.RawURLEncoding.EncodeToString(secret.MAC(s.inviteKey, []byte(purpose+":"), from))
}
