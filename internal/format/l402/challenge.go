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
	// ID is the macaroon's identifier. A client should pay only if the
	// invoice has the same payment hash.
	ID       Identifier
	Macaroon []byte
	Invoice  string // BOLT 11

	scheme string // by which the server asked; empty in a minted challenge
}

// AddTo adds c to the header of a response, whose status should be 402.
//
// It writes a line for each name of the scheme. Older clients need macaroon
// and invoice first, in just this order and spacing; newer ones read token.
func (c Challenge) AddTo(h http.Header) {
	mac := c.base64()
	params := ` macaroon="` + mac + `", invoice="` + c.Invoice + `"`
	h.Add("WWW-Authenticate", schemeLSAT+params)
	h.Add("WWW-Authenticate", schemeL402+params+`, version="0", token="`+mac+`"`)
}

// Authorization returns the value of the Authorization header that answers c,
// under the name of the scheme that the server used. It is a secret, and can
// be sent again until the server makes a new challenge.
func (c Challenge) Authorization(preimage [32]byte) string {
	return fmt.Sprintf("%s %s:%x", cmp.Or(c.scheme, schemeL402), c.base64(), preimage)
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
	mac := cmp.Or(o.params["token"], o.params["macaroon"])
	if mac == "" {
		return Challenge{}, errors.New("challenge has no macaroon")
	}
	data, err := decodeBase64(mac)
	if err != nil {
		return Challenge{}, err
	}
	_, id, err := decodeMacaroon(data)
	if err != nil {
		return Challenge{}, err
	}
	invoice := o.params["invoice"]
	if err := checkInvoice(invoice); err != nil {
		return Challenge{}, err
	}
	return Challenge{ID: id, Macaroon: data, Invoice: invoice, scheme: strings.ToUpper(o.scheme)}, nil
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
