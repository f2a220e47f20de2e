package gate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/store"
)

func (s *service) byPayment(r *http.Request) (*grant, error) {
	digest, ok := l402.Fingerprint(r.Header)
	if !ok || s.config.Seller == nil { // what was sold outlasts the price
		return nil, unauthenticated{}
	}
	key := grantKey{s, kindPaid, capabilityOf(s.Capabilities, r.URL.Path), digest}
	return s.cachedOr(r, key, func() (*grant, error) { return s.verifyPayment(r, key.capability) })
}

// verifyPayment counts a use of the first token that allows the request.
func (s *service) verifyPayment(r *http.Request, capability string) (*grant, error) {
	credentials, failure := l402.ParseCredentials(r.Header)
	if errors.Is(failure, l402.ErrNoCredentials) {
		return nil, unauthenticated{}
	}
	for _, c := range credentials {
		token, err := s.config.Seller.Verify(c, l402.Access{Service: s.Name, Tier: s.Tier, Capability: capability})
		if err == nil {
			g := s.grantFor(token)
			err = s.use(r.Context(), g)
			if !isSpent(err) {
				return g, err
			}
		}
		failure = cmp.Or(failure, err)
	}
	return nil, unauthenticated{failure}
}

func isSpent(err error) bool {
	return errors.Is(err, errEnded) || errors.Is(err, payment.ErrPaidRevoked) || errors.Is(err, payment.ErrPaidUsedUp)
}

func (s *service) grantFor(token l402.Token) *grant {
	paid := payment.PaidToken{
		ID: token.ID.TokenID[:], PaymentHash: token.ID.PaymentHash[:],
		Service: s.Name, Uses: token.Uses, Expires: token.Expires,
	}
	return &grant{holder: "paid " + string(paid.ID), paid: &paid, check: func(ctx context.Context) error {
		if !time.Now().Before(token.Deadline) {
			return errEnded
		}
		return s.state.meter.Check(ctx, paid)
	}}
}

// refund gives back a paid use for which the holder got nothing.
func (s *service) refund(ctx context.Context, g *grant) {
	if g.paid != nil {
		_ = s.state.meter.Refund(ctx, *g.paid) // at worst the use stays counted
	}
}

// challenge asks for a payment, and says why what was shown did not do.
func (s *service) challenge(w http.ResponseWriter, r *http.Request, cause error) error {
	expires := time.Now().Add(s.TokenLifetime + time.Second - 1) // the token has whole seconds
	terms := l402.Terms{Service: s.Name, Tier: s.Tier, Uses: s.TokenUses, Expires: expires}
	c, err := s.config.Seller.Challenge(r.Context(), s.limitKey(r), s.Price, "Access to "+s.Host, terms)
	if err != nil {
		return err
	}
	if l402.IsGRPC(r.Header) {
		c.WriteGRPC(w, s.config.GRPCForm)
		return nil
	}
	c.AddTo(w.Header())
	text := withCause(cause, fmt.Sprintf("%s costs %v, paid by L402; the invoice is %s", s.Name, s.Price, c.Invoice))
	if s.Role != store.RoleGuest { // a browser comes here only with a form, after its session has ended
		return &Error{status: http.StatusPaymentRequired, text: text, code: "gate_signed_out"}
	}
	// The page leaves out the invoice, since paying it gives nothing without the macaroon.
	return &Error{status: http.StatusPaymentRequired, text: text, code: "gate_price", args: []any{s.Price}}
}
