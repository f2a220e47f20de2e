package flymacaroon

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A Header is the value of an Authorization header: tokens and their
// discharges, in any order.
type Header struct {
	tokens    []string    // as they were written
	macaroons []*macaroon // those of tokens that are macaroons
}

// ParseHeader reads comma-separated tokens, with or without the scheme FlyV1
// or Bearer before them. It takes at most 64 KiB, 32 tokens, and 64 caveats in
// each. Fly's OAuth tokens (fo1_) are kept without being read.
func ParseHeader(text string) (Header, error) {
	if len(text) > maxHeaderSize {
		return Header{}, fmt.Errorf("header has %d bytes, more than the limit of %d", len(text), maxHeaderSize)
	}
	text = strings.TrimSpace(text)
	scheme, rest, _ := strings.Cut(text, " ")
	if strings.EqualFold(scheme, "FlyV1") || strings.EqualFold(scheme, "Bearer") {
		text = rest
	}
	var h Header
	for token := range strings.SplitSeq(text, ",") {
		if err := h.add(strings.TrimSpace(token)); err != nil {
			return Header{}, fmt.Errorf("token %d: %w", len(h.tokens)+1, err)
		}
	}
	if len(h.macaroons) == 0 {
		return Header{}, errors.New("header holds no macaroon")
	}
	return h, nil
}

// String returns the header with the scheme FlyV1. It is a secret.
func (h Header) String() string {
	return "FlyV1 " + strings.Join(h.tokens, ",")
}

func (h *Header) add(token string) error {
	if len(h.tokens) == maxTokens {
		return fmt.Errorf("more than the limit of %d tokens", maxTokens)
	}
	if strings.ContainsFunc(token, unicode.IsControl) {
		return errors.New("contains a control character")
	}
	switch label, encoded, _ := strings.Cut(token, "_"); label {
	case "fm2", "fm1r", "fm1a":
		data, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil {
			return fmt.Errorf("not standard base64: %w", err)
		}
		m, err := decodeMacaroon(data)
		if err != nil {
			return err
		}
		h.macaroons = append(h.macaroons, m)
	case "fo1":
	default:
		return errors.New("does not begin with fm2_")
	}
	h.tokens = append(h.tokens, token)
	if size := len(h.String()); size > maxHeaderSize {
		return fmt.Errorf("header has %d bytes, more than the limit of %d", size, maxHeaderSize)
	}
	return nil
}

// discharges returns the macaroons that claim to discharge ticket.
func (h Header) discharges(ticket []byte) []*macaroon {
	return slices.DeleteFunc(slices.Clone(h.macaroons), func(m *macaroon) bool {
		return !bytes.Equal(m.keyID, ticket)
	})
}

// undischarged returns a third-party caveat for each ticket that has no
// discharge in h.
func (h Header) undischarged() ([]thirdPartyCaveat, error) {
	var open []thirdPartyCaveat
	seen := make(map[string]bool)
	for _, m := range h.macaroons {
		seen[string(m.keyID)] = true
	}
	for _, m := range h.macaroons {
		for _, c := range m.caveats {
			if c.typ != typeThirdParty {
				continue
			}
			t, err := parseThirdParty(c.body)
			if err != nil {
				return nil, err
			}
			if !seen[string(t.ticket)] {
				seen[string(t.ticket)] = true
				open = append(open, t)
			}
		}
	}
	return open, nil
}
