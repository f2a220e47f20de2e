package biscuit

import (
	"bytes"
	"errors"
	"maps"
	"reflect"
	"slices"
	"testing"

	"roomsrv/internal/testutil/must"
)

func seedPrograms() []string {
	programs := slices.Clone(canonicalPrograms)
	for _, e := range slices.Concat(trueExpressions, slices.Sorted(maps.Keys(failingExpressions))) {
		programs = append(programs, "check if "+e)
	}
	return append(programs, "e(1, 2); e(2, 3); e($a, $c) <- e($a, $b), e($b, $c); check all e($a, $b), $a < $b")
}

// seedTokens returns the seed programs that a token can hold.
func seedTokens() []*Token {
	var tokens []*Token
	for _, src := range seedPrograms() {
		if token, err := Mint(testRoot, must.Get(Parse(src))); err == nil {
			tokens = append(tokens, token)
		}
	}
	return tokens
}

// Whatever decodes must print, and must encode to a token that is the same.
func FuzzDecode(f *testing.F) {
	for _, token := range seedTokens() {
		f.Add(token.envelope.encode())
	}
	f.Add(must.Get(mint("a(1)", "b(2)").Seal()).envelope.encode())
	f.Add(withThirdParty(mint(""), must.Get(GenerateKey(Secp256r1)), "a(1)", datalog32).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		token, err := Decode(asText(data))
		if err != nil {
			wantError(t, err, ErrUnverifiable, "")
			return
		}
		again := must.Get(Decode(token.Text()))
		if !slices.EqualFunc(again.RevocationIDs(), token.RevocationIDs(), bytes.Equal) {
			t.Error("the revocation IDs changed")
		}
		for _, b := range token.Blocks() {
			var d decoder
			code := d.block(encodeBlock(b.Code, b.Version, new(table)), new(table)).Code
			// The head that each query gets anew can tip a block over its size.
			if d.expanded <= maxExpandedSize && (d.err != nil || code.String() != b.Code.String()) {
				t.Errorf("%q came back as %q, %v", b.Code, code, d.err)
			}
		}
	})
}

// Whatever parses must print as text that parses to the same program.
func FuzzParse(f *testing.F) {
	for _, src := range seedPrograms() {
		f.Add(src)
	}
	f.Fuzz(func(t *testing.T, src string) {
		p, err := Parse(src)
		if err != nil {
			if _, ok := errors.AsType[*SyntaxError](err); !ok {
				t.Errorf("got %v, want a syntax error", err)
			}
			return
		}
		again, err := Parse(p.String())
		if err != nil || !reflect.DeepEqual(again, p) {
			t.Errorf("%q came back as %q, %v", p, again, err)
		}
	})
}

// Any block must reach an outcome, the same each time, and never add a right.
// The block skips the signatures, which its author could make anyway.
func FuzzAuthorize(f *testing.F) {
	for i, token := range seedTokens() {
		f.Add(token.envelope.signed[0].data, seedPrograms()[i])
	}
	authority := verified(`right("a")`).token.blocks[0]
	guard := must.Get(Parse(`allow if right("b")`))
	f.Fuzz(func(t *testing.T, data []byte, src string) {
		var d decoder
		block := d.block(data, new(table))
		if d.err != nil {
			block = Block{Code: new(Program)}
		}
		token := &Verified{&Token{blocks: []Block{authority, block}}}
		if token.Authorize(guard, Options{}) == nil {
			t.Errorf("%q added a right", block.Code)
		}
		authorizer, err := Parse(src)
		if err != nil || len(authorizer.params) > 0 {
			return
		}
		first, second := token.Authorize(authorizer, Options{}), token.Authorize(authorizer, Options{})
		if !reflect.DeepEqual(first, second) {
			t.Errorf("got %v, then %v", first, second)
		}
		if first != nil && errors.Is(first, ErrDenied) == errors.Is(first, ErrOverBudget) {
			t.Errorf("got %v, want exactly one class of error", first)
		}
	})
}
