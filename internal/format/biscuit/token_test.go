package biscuit

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestTokenLifecycle(t *testing.T) {
	for _, algorithm := range []Algorithm{Ed25519, Secp256r1} {
		t.Run(algorithm.String(), func(t *testing.T) {
			root := must.Get(GenerateKey(algorithm))
			minted := must.Get(Mint(root, must.Get(Parse(`right("a"); right("b")`))))
			attenuated := must.Get(must.Get(Decode(minted.Text())).Attenuate(must.Get(Parse(`check if want("a")`))))
			sealed := must.Get(attenuated.Seal())
			authorize := func(token *Token, want string) error {
				policy := must.Get(Parse("allow if want($x), right($x)")).With(NewFact("want", String(want)))
				return must.Get(Verify(token.Text(), root.Public())).Authorize(policy, Options{})
			}
			if err := errors.Join(authorize(minted, "b"), authorize(attenuated, "a"), authorize(sealed, "a")); err != nil {
				t.Error(err)
			}
			wantError(t, authorize(attenuated, "b"), ErrDenied, `want("a")`)
			wantError(t, authorize(sealed, "b"), ErrDenied, `want("a")`)

			if attenuated.Sealed() || !sealed.Sealed() {
				t.Error("only the sealed token should say that it is")
			}
			_, err := sealed.Attenuate(new(Program))
			wantError(t, err, ErrSealed, "attenuate")
			_, err = sealed.Seal()
			wantError(t, err, ErrSealed, "seal")

			if !bytes.Equal(sealed.RevocationIDs()[0], minted.RevocationIDs()[0]) {
				t.Error("a derived token lost the revocation ID of its parent")
			}
			for _, wrong := range []PublicKey{{}, testRoot.Public(), must.Get(GenerateKey(Secp256r1)).Public()} {
				_, err := Verify(sealed.Text(), wrong)
				wantError(t, err, ErrUnverifiable, "block 0: wrong signature")
			}
		})
	}
}

func TestSpellings(t *testing.T) {
	text := mint("a(1)").Text()
	for _, spelling := range []string{strings.TrimRight(text, "="), " biscuit:" + text + "\n"} {
		if got := must.Get(Verify(spelling, testRoot.Public())).Token().Text(); got != text {
			t.Errorf("%q was read as %q", spelling, got)
		}
	}
}

func TestVersions(t *testing.T) {
	for src, want := range map[string]int{
		"a({1}); check if 1 === 1": datalog30,
		"check all true":           datalog31,
		"check if 1 !== 2":         datalog31,
		"trusting previous":        datalog31,
		"reject if true":           datalog33,
		"check if true && true":    datalog33,
		"a({null})":                datalog33,
		"a([]) <- true":            datalog33,
		"check if a({})":           datalog33,
	} {
		token := mint(src, "")
		if got := token.Blocks()[0].Version; got != want {
			t.Errorf("%s: got version %d, want %d", src, got, want)
		}
		for i, s := range token.envelope.signed {
			if (s.format == labelledPayload) != (want == datalog33) {
				t.Errorf("%s: block %d has payload format %d", src, i, s.format)
			}
		}
	}
}

func TestMintRefuses(t *testing.T) {
	for want, p := range map[string]*Program{
		"policy":                    must.Get(Parse("allow if true")),
		"{x} has no value":          must.Get(Parse("a({x})")),
		"not valid UTF-8":           new(Program).With(NewFact("a", String("\xff"))),
		"larger than 16384 bytes":   new(Program).With(NewFact("a", Bytes(make([]byte, maxTokenSize)))),
		"expand to more than 65536": must.Get(Parse(strings.Repeat(`a("`+strings.Repeat("a", 1000)+`");`, 66))),
	} {
		_, err := Mint(testRoot, p)
		wantError(t, err, nil, want)
	}
	_, err := mint(make([]string, maxBlocks)...).Attenuate(new(Program))
	wantError(t, err, nil, "more than 32 blocks")
}

// withThirdParty appends a block that party has written and signed.
func withThirdParty(token *Token, party *PrivateKey, src string, version int) envelope {
	s := signedBlock{data: encodeBlock(must.Get(Parse(src)), version, new(table)), format: labelledPayload}
	s.external = &signature{party.Public(), must.Get(party.sign(s.externalPayload(token.envelope.last().signature)))}
	return must.Get(token.envelope.extend(must.Get(token.envelope.nextSigner()), s))
}

func TestThirdPartyBlock(t *testing.T) {
	party := must.Get(GenerateKey(Secp256r1))
	check := `check if vouched("alice") trusting ` + party.Public().String()
	base := mint(`first("x");` + check)
	vouched := must.Get(reread(withThirdParty(base, party, `vouched("alice"); other("y")`, datalog32)))

	// A later block must not use the third party's symbols.
	later := must.Get(vouched.Attenuate(must.Get(Parse(`check if other("y") trusting previous;` + check))))
	err := must.Get(Verify(later.Text(), testRoot.Public())).Authorize(must.Get(Parse("allow if true")), Options{})
	if err != nil {
		t.Error(err)
	}

	other := mint(check).envelope
	moved := must.Get(other.extend(must.Get(other.nextSigner()), vouched.envelope.last()))
	_, err = Verify(asText(moved.encode()), testRoot.Public())
	wantError(t, err, ErrUnverifiable, "block 1: wrong external signature")

	_, err = Verify(asText(withThirdParty(base, party, "", datalog31).encode()), testRoot.Public())
	wantError(t, err, ErrUnverifiable, "needs version 5")
}

func TestAnyDamageIsRefused(t *testing.T) {
	open := must.Get(reread(withThirdParty(mint("a(1)"), testRoot, "b(2)", datalog32)))
	for _, token := range []*Token{open, must.Get(open.Seal())} {
		data := token.envelope.encode()
		for i := range data {
			flipped := slices.Clone(data)
			flipped[i] ^= 1 << (i % 8)
			for _, damaged := range [][]byte{flipped, data[:i]} {
				if _, err := Verify(asText(damaged), testRoot.Public()); !errors.Is(err, ErrUnverifiable) {
					t.Errorf("damage at byte %d: got %v", i, err)
				}
			}
		}
	}
}

func TestBlocksCannotBeRemoved(t *testing.T) {
	open := mint("a(1)", "check if false")
	for want, token := range map[string]*Token{"proof does not match": open, "wrong seal": must.Get(open.Seal())} {
		e := token.envelope
		e.signed = e.signed[:1]
		_, err := Verify(asText(e.encode()), testRoot.Public())
		wantError(t, err, ErrUnverifiable, want)
	}
}

func TestTwinSignatureDoesNotEscapeRevocation(t *testing.T) {
	root := must.Get(GenerateKey(Secp256r1))
	token := must.Get(Mint(root, new(Program)))
	revoked := token.RevocationIDs()[0]

	token.envelope.signed[0].signature, _ = twinSignature(revoked)
	ids := must.Get(Verify(token.Text(), root.Public())).Token().RevocationIDs()
	if len(ids) != 2 || bytes.Equal(ids[0], revoked) || !bytes.Equal(ids[1], revoked) {
		t.Errorf("got IDs %x, want a new one and then %x", ids, revoked)
	}
}

func TestRootKeyIDSurvives(t *testing.T) {
	token := mint("")
	token.envelope.rootKeyID = new(uint64(7))
	derived := must.Get(must.Get(must.Get(Decode(token.Text())).Attenuate(new(Program))).Seal())
	if id := derived.envelope.rootKeyID; id == nil || *id != 7 {
		t.Errorf("got root key ID %v, want 7", id)
	}
}

func TestDecodeChecksShapeButNotSignatures(t *testing.T) {
	e := mint("a(1)").envelope
	e.signed[0].signature = []byte("forged")
	if got := must.Get(Decode(asText(e.encode()))).Blocks()[0].Code.String(); got != "a(1);\n" {
		t.Errorf("got %q, want the block of the forged token", got)
	}
	for _, text := range []string{"", signRaw(nil)} {
		_, err := Decode(text)
		wantError(t, err, ErrUnverifiable, "")
	}
}
