package l402

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

// ErrNoChallenge means that a response does not ask for an L402 payment.
var ErrNoChallenge = errors.New("no L402 challenge")

// A Challenge offers a token for the payment of an invoice.
type Challenge struct {
	// Macaroon is nil, and ID is zero, if the server's token is anything but a
	// macaroon with an L402 identifier. To a client a token is opaque.
	ID       Identifier
	Macaroon []byte
	Invoice  string // BOLT 11

	// As the server wrote them; empty in a minted challenge.
	scheme, token string
}

// AddTo adds c to the header of a response, whose status should be 402.
//
// It writes a line for each name of the scheme. Older clients need macaroon
// and invoice first, in just this order and spacing; newer ones read token.
func (c Challenge) AddTo(h http.Header) {
	token := c.text()
	params := ` macaroon="` + token + `", invoice="` + c.Invoice + `"`
	h.Add("WWW-Authenticate", schemeLSAT+params)
	h.Add("WWW-Authenticate", schemeL402+params+`, version="0", token="`+token+`"`)
}

// Authorization returns the value of the Authorization header that answers c,
// under the name of the scheme that the server used. It is a secret, and can
// be sent again until the server makes a new challenge.
func (c Challenge) Authorization(preimage [32]byte) string {
	return fmt.Sprintf("%s %s:%x", cmp.Or(c.scheme, schemeL402), c.text(), preimage)
}

// IsFor reports whether paying an invoice with this hash can make the token valid.
// Of an opaque token, only the server knows.
func (c Challenge) IsFor(paymentHash [32]byte) bool {
	return c.Macaroon == nil || c.ID.PaymentHash == paymentHash
}

func (c Challenge) text() string {
	if c.token != "" {
		return c.token
	}
	return c.base64()
}

func (c Challenge) base64() string {
	return base64.StdEncoding.EncodeToString(c.Macaroon)
}

// ParseChallenge returns the first well-formed L402 or LSAT challenge in a
// response's header, or else [ErrNoChallenge] or what is wrong with the first.
func ParseChallenge(h http.Header) (Challenge, error) {
	var failure error
	for _, line := range h.Values("WWW-Authenticate") {
		if len(line) > maxHeaderSize {
			failure = cmp.Or(failure, fmt.Errorf("challenge has %d bytes, more than the limit of %d", len(line), maxHeaderSize))
			continue
		}
		for _, offer := range parseAuthenticate(line) {
			if !isScheme(offer.scheme) {
				continue
			}
			c, err := challengeFrom(offer)
			if err == nil {
				return c, nil
			}
			failure = cmp.Or(failure, err)
		}
	}
	return Challenge{}, cmp.Or(failure, ErrNoChallenge)
}

func challengeFrom(o offer) (Challenge, error) {
	if version := cmp.Or(o.params["version"], "0"); version != "0" {
		return Challenge{}, fmt.Errorf("challenge has the unknown version %.20q", version)
	}
	c := Challenge{
		Invoice: o.params["invoice"], scheme: strings.ToUpper(o.scheme),
		token: cmp.Or(o.params["token"], o.params["macaroon"]),
	}
	if err := cmp.Or(checkToken(c.token), checkInvoice(c.Invoice)); err != nil {
		return Challenge{}, err
	}
	if data, err := decodeBase64(c.token); err == nil {
		if _, id, err := decodeMacaroon(data); err == nil {
			c.ID, c.Macaroon = id, data
		}
	}
	return c, nil
}

// checkToken makes sure that a token can be sent back in front of a preimage.
func checkToken(token string) error {
	if token == "" {
		return errors.New("challenge has no macaroon or token")
	}
	for _, r := range token {
		if r <= ' ' || r > '~' || strings.ContainsRune(`:"\`, r) {
			return fmt.Errorf("token contains %q", r)
		}
	}
	return nil
}

// checkInvoice makes sure that an invoice is safe to put in a header or on a
// terminal. It does not decode it.
func checkInvoice(invoice string) error {
	if invoice == "" {
		return errors.New("challenge has no invoice")
	}
	for _, r := range invoice {
		if (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') {
			return fmt.Errorf("invoice contains %q", r)
		}
	}
	return nil
}
