package gate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"

	"roomsrv/internal/feature/payment"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/store"
)

func (s *service) byPayment(r *http.Request) (*pass, error) {
	digest, ok := l402.Fingerprint(r.Header)
	if !ok || s.config.Seller == nil { // what was sold outlasts the price
		return nil, stranger{}
	}
	key := passKey{s, paidPass, capabilityOf(s.Capabilities, r.URL.Path), digest}
	return s.recall(r, key, func() (*pass, error) { return s.checkPayment(r, key.capability) })
}

// checkPayment counts a use of the first token that allows the request.
func (s *service) checkPayment(r *http.Request, capability string) (*pass, error) {
	credentials, failure := l402.ParseCredentials(r.Header)
	if errors.Is(failure, l402.ErrNoCredentials) {
		return nil, stranger{}
	}
	for _, c := range credentials {
		token, err := s.config.Seller.Verify(c, l402.Access{Service: s.Name, Tier: s.Tier, Capability: capability})
		if err == nil {
			p := s.passFor(token)
			if err = s.use(r.Context(), p); !isSpent(err) {
				return p, err
			}
		}
		failure = cmp.Or(failure, err)
	}
	return nil, stranger{failure}
}

func isSpent(err error) bool {
	return errors.Is(err, errEnded) || errors.Is(err, payment.ErrPaidRevoked) || errors.Is(err, payment.ErrPaidUsedUp)
}

func (s *service) passFor(token l402.Token) *pass {
	paid := payment.PaidToken{
		ID: token.ID.TokenID[:], PaymentHash: token.ID.PaymentHash[:], Service: s.Name, Uses: token.Uses, Expires: token.Expires,
	}
	return &pass{holder: "paid " + string(paid.ID), paid: &paid, holds: func(ctx context.Context) error {
		if !time.Now().Before(token.Deadline) {
			return errEnded
		}
		return s.meter.Check(ctx, paid)
	}}
}

// capabilityOf returns the name for the longest prefix of urlPath. It returns none,
// so that only an unlimited token will do, for a path that an upstream might read
// as another.
func capabilityOf(names map[string]string, urlPath string) (name string) {
	longest := 0
	for prefix, candidate := range names {
		if len(prefix) > longest && strings.HasPrefix(urlPath, prefix) {
			name, longest = candidate, len(prefix)
		}
	}
	if name == "" || strings.ContainsAny(urlPath, `\;%`) {
		return ""
	}
	if clean := path.Clean(urlPath); urlPath != clean && (clean == "/" || urlPath != clean+"/") {
		return ""
	}
	return name
}

// challenge asks for a payment, and says why what was shown did not do.
func (s *service) challenge(w http.ResponseWriter, r *http.Request, cause error) error {
	terms := l402.Terms{Service: s.Name, Tier: s.Tier, Uses: s.TokenUses, Expires: time.Now().Add(s.TokenLifetime + time.Second - 1)}
	c, err := s.config.Seller.Challenge(r.Context(), s.visitorOf(r), s.Price, "Access to "+s.Host, terms)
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
		return &refusal{status: http.StatusPaymentRequired, text: text, code: "gate_signed_out"}
	}
	// The page leaves out the invoice, since paying it gives nothing without the macaroon.
	return &refusal{status: http.StatusPaymentRequired, text: text, code: "gate_price", args: []any{s.Price}}
}
