package l402

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"gopkg.in/macaroon.v2"
)

// decodeBase64 reads either alphabet, with or without padding.
func decodeBase64(text string) ([]byte, error) {
	if strings.ContainsFunc(text, unicode.IsControl) { // the decoder would skip line breaks
		return nil, errors.New("macaroon contains a control character")
	}
	data, err := macaroon.Base64Decode([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("macaroon is not base64: %w", err)
	}
	return data, nil
}

// decodeMacaroon reads a binary macaroon that has an L402 identifier.
func decodeMacaroon(data []byte) (*macaroon.Macaroon, Identifier, error) {
	if len(data) > maxMacaroonSize {
		return nil, Identifier{}, fmt.Errorf("macaroon has %d bytes, more than the limit of %d", len(data), maxMacaroonSize)
	}
	if len(data) == 0 || macaroon.Version(data[0]) != macaroon.V2 {
		return nil, Identifier{}, errors.New("macaroon is not in the binary format of version 2")
	}
	var m macaroon.Macaroon
	if err := m.UnmarshalBinary(data); err != nil {
		return nil, Identifier{}, fmt.Errorf("malformed macaroon: %w", err)
	}
	if n := len(m.Caveats()); n > maxCaveats {
		return nil, Identifier{}, fmt.Errorf("macaroon has %d caveats, more than the limit of %d", n, maxCaveats)
	}
	id, err := parseIdentifier(m.Id())
	if err != nil {
		return nil, Identifier{}, err
	}
	return &m, id, nil
}
