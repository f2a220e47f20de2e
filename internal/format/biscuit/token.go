package biscuit

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// textPrefix may precede a token where nothing else says what it is.
const textPrefix = "biscuit:"

// A Token is a well-formed token whose signatures may or may not be genuine.
// It can be inspected, attenuated and sealed, but only a [Verified] token can
// authorize a request.
type Token struct {
	envelope envelope
	blocks   []Block
	table    table
}

// A Block is the content of one link of a token.
type Block struct {
	// Code is the block's Datalog.
	Code *Program
	// Version is the Datalog version that the block claims: 3 for 3.0, up to
	// 6 for 3.3.
	Version int
	// ThirdParty is the key of the block's external signature, or the zero
	// key if it has none.
	ThirdParty PublicKey
}

// Mint returns a token, signed by root, whose authority block is code. It
// fails if code has policies or unbound parameters, or exceeds a limit.
func Mint(root *PrivateKey, code *Program) (*Token, error) {
	t, err := new(Token).extend(root, code)
	if err != nil {
		return nil, fmt.Errorf("mint token: %w", err)
	}
	return t, nil
}

// Decode reads a token without checking its signatures. The text is URL-safe
// base64; padding, a "biscuit:" prefix and surrounding space are optional.
// Any error matches [ErrUnverifiable].
func Decode(text string) (*Token, error) {
	e, err := parseEnvelope(text)
	if err != nil {
		return nil, unverifiable(err)
	}
	t, err := e.open()
	if err != nil {
		return nil, unverifiable(err)
	}
	return t, nil
}

func unverifiable(err error) error { return fmt.Errorf("%w: %w", ErrUnverifiable, err) }

func parseEnvelope(text string) (envelope, error) {
	text = strings.TrimRight(strings.TrimPrefix(strings.TrimSpace(text), textPrefix), "=")
	if len(text) > base64.RawURLEncoding.EncodedLen(maxTokenSize) {
		return envelope{}, errTokenSize
	}
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return envelope{}, err
	}
	return decodeEnvelope(data)
}

// Text returns the token as padded URL-safe base64. Whoever has the text has
// the token's rights. One token has many spellings, so identify it by its
// revocation IDs, never by its text.
func (t *Token) Text() string { return base64.URLEncoding.EncodeToString(t.envelope.encode()) }

// Blocks returns the token's blocks, the authority block first.
func (t *Token) Blocks() []Block { return slices.Clone(t.blocks) }

// Sealed reports whether the token is closed to further blocks.
func (t *Token) Sealed() bool { return t.envelope.sealed }

// RevocationIDs returns the IDs under which the token may have been revoked. A
// server must refuse the token if it has revoked any of them.
//
// The list begins with the ID of each block, in order. Revoking one ends the
// token that had that block last, and all tokens derived from it.
//
// An ID is a block's signature, and a holder can change a secp256r1 signature
// into one other valid form. The list ends with those other forms, so that the
// change does not escape revocation. Ed25519 signatures have none.
func (t *Token) RevocationIDs() [][]byte {
	ids := mapSlice(t.envelope.signed, func(s signedBlock) []byte { return slices.Clone(s.signature) })
	for _, s := range t.envelope.signed {
		if twin, ok := twinSignature(s.signature); ok {
			ids = append(ids, twin)
		}
	}
	return ids
}

// Attenuate returns the token with code appended as a further block, whose
// checks every request must then pass as well. It fails as [Mint] does, or
// with [ErrSealed].
func (t *Token) Attenuate(code *Program) (*Token, error) {
	signer, err := t.envelope.nextSigner()
	if err != nil {
		return nil, fmt.Errorf("attenuate token: %w", err)
	}
	attenuated, err := t.extend(signer, code)
	if err != nil {
		return nil, fmt.Errorf("attenuate token: %w", err)
	}
	return attenuated, nil
}

// Seal returns the token in a form that cannot be attenuated. It fails with
// [ErrSealed] if the token has that form already.
func (t *Token) Seal() (*Token, error) {
	e, err := t.envelope.seal()
	if err != nil {
		return nil, fmt.Errorf("seal token: %w", err)
	}
	return reread(e)
}

// extend returns t, which may be empty, with one more block.
func (t *Token) extend(signer *PrivateKey, code *Program) (*Token, error) {
	if len(code.policies) > 0 {
		return nil, errors.New("a token cannot hold an allow or deny policy")
	}
	if len(code.params) > 0 {
		return nil, unboundError(code.params[0])
	}
	version := code.version()
	e, err := t.envelope.extend(signer, signedBlock{
		data:   encodeBlock(code, version, &t.table),
		format: t.envelope.nextFormat(signer, version),
	})
	if err != nil {
		return nil, err
	}
	return reread(e)
}

// reread passes a new token through the decoder, where the limits are kept, so
// that no token is handed out that a verifier would refuse for its shape.
func reread(e envelope) (*Token, error) {
	e, err := decodeEnvelope(e.encode())
	if err != nil {
		return nil, err
	}
	return e.open()
}
