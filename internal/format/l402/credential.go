package l402

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"gopkg.in/macaroon.v2"
)

// The scheme has two names, both matched in any case.
const (
	schemeL402 = "L402"
	schemeLSAT = "LSAT"
)

// metadataHeaders are where gRPC clients put a macaroon in hex, with the
// preimage in a caveat. Other protocols use the same names for other things.
var metadataHeaders = []string{"Macaroon", "Token", "Grpc-Metadata-Macaroon"}

// ErrNoCredentials means that a request does not try to use L402.
var ErrNoCredentials = errors.New("no L402 credentials")

// A Credential is a macaroon with a preimage, not yet verified.
type Credential struct {
	macaroon *macaroon.Macaroon
	id       Identifier
	preimage [32]byte
}

// ParseCredentials returns the credentials in a request's header:
//
//	Authorization: L402 <base64>[,<base64>…]:<preimage in hex>
//	Macaroon: <hex>
//
// The scheme may also be LSAT, the second header may also be named Token or
// Grpc-Metadata-Macaroon, and each may be repeated. What is malformed is
// reported only if nothing is well-formed. The limits are 16 KiB for a line,
// 8 macaroons, and 4 KiB and 32 caveats for each.
func ParseCredentials(h http.Header) ([]Credential, error) {
	var p credentialParser
	for _, line := range h.Values("Authorization") {
		if text, ok := cutScheme(line); ok {
			p.authorization(text)
		}
	}
	for _, name := range metadataHeaders {
		for _, line := range h.Values(name) {
			if c, ok := parseMetadata(line); ok {
				p.metadata(c, line)
			}
		}
	}
	switch {
	case len(p.seen) > maxMacaroons:
		return nil, fmt.Errorf("more than the limit of %d macaroons", maxMacaroons)
	case len(p.found) == 0:
		return nil, cmp.Or(p.err, ErrNoCredentials)
	}
	return p.found, nil
}

// Fingerprint returns a hash of all that [ParseCredentials] reads, under which a
// verdict can be remembered, and whether h has any of those headers.
func Fingerprint(h http.Header) (sum [32]byte, ok bool) {
	text := make([]byte, 0, 1024) // on the stack, for one token
	add := func(name string) {
		for _, line := range h[name] {
			text = append(append(append(append(text, name...), ':'), line...), '\n')
		}
	}
	add("Authorization")
	for _, name := range metadataHeaders {
		add(name)
	}
	return sha256.Sum256(text), len(text) > 0
}

// StripCredentials removes L402 credentials from h, so that a request can be
// passed on. Lines of the same headers that hold something else stay.
func StripCredentials(h http.Header) {
	deleteLines(h, "Authorization", cutScheme)
	for _, name := range metadataHeaders {
		deleteLines(h, name, parseMetadata)
	}
}

func deleteLines[T any](h http.Header, name string, match func(string) (T, bool)) {
	lines := h[name]
	delete(h, name)
	for _, line := range lines {
		if _, ok := match(line); !ok {
			h[name] = append(h[name], line)
		}
	}
}

type credentialParser struct {
	found []Credential
	seen  [][2]string // macaroon and preimage as sent; clients repeat them under both schemes
	err   error       // the first
}

// admit reports whether a macaroon is new and within the limit.
func (p *credentialParser) admit(mac, preimage string) bool {
	key := [2]string{mac, preimage}
	if len(p.seen) > maxMacaroons || slices.Contains(p.seen, key) {
		return false
	}
	p.seen = append(p.seen, key)
	return true
}

func (p *credentialParser) add(c Credential, err error) {
	if err != nil {
		p.err = cmp.Or(p.err, err)
		return
	}
	p.found = append(p.found, c)
}

func (p *credentialParser) authorization(text string) {
	if len(text) > maxHeaderSize {
		p.add(Credential{}, fmt.Errorf("credentials have %d bytes, more than the limit of %d", len(text), maxHeaderSize))
		return
	}
	macaroons, preimage, _ := strings.Cut(text, ":")
	for mac := range strings.SplitSeq(macaroons, ",") {
		if p.admit(mac, preimage) {
			p.add(parseCredential(strings.Trim(mac, " "), preimage))
		}
	}
}

func (p *credentialParser) metadata(c Credential, line string) {
	if !p.admit(line, "") {
		return
	}
	err := errors.New("macaroon in metadata has no preimage caveat")
	for _, caveat := range c.macaroon.Caveats() {
		if key, value := splitCaveat(string(caveat.Id)); key == keyPreimage {
			c.preimage, err = ParsePreimage(value) // the last one counts
		}
	}
	p.add(c, err)
}

func isScheme(name string) bool {
	return strings.EqualFold(name, schemeL402) || strings.EqualFold(name, schemeLSAT)
}

// cutScheme returns what follows the scheme in an Authorization line, and
// whether that scheme is ours.
func cutScheme(line string) (string, bool) {
	scheme, rest := cutBefore(strings.TrimSpace(line), " \t")
	return strings.TrimLeft(rest, " \t"), isScheme(scheme)
}

func parseCredential(mac, preimage string) (c Credential, err error) {
	data, err := decodeBase64(mac)
	if err != nil {
		return Credential{}, err
	}
	c.macaroon, c.id, err = decodeMacaroon(data)
	if err != nil {
		return Credential{}, err
	}
	c.preimage, err = ParsePreimage(preimage)
	return c, err
}

// parseMetadata returns a credential without its preimage, and whether line
// is an L402 macaroon in hex at all.
func parseMetadata(line string) (c Credential, ok bool) {
	if len(line) > maxHeaderSize {
		return Credential{}, false
	}
	data, err := hex.DecodeString(line)
	if err != nil {
		return Credential{}, false
	}
	c.macaroon, c.id, err = decodeMacaroon(data)
	return c, err == nil
}

// ParsePreimage reads the proof of a payment: 64 hex digits in either case.
func ParsePreimage(text string) ([32]byte, error) {
	var preimage [32]byte
	if want := hex.EncodedLen(len(preimage)); len(text) != want {
		return [32]byte{}, fmt.Errorf("preimage has %d characters, want %d hex digits", len(text), want)
	}
	if _, err := hex.Decode(preimage[:], []byte(text)); err != nil {
		return [32]byte{}, fmt.Errorf("preimage is not hex: %w", err)
	}
	return preimage, nil
}
