package l402

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

const invoice = "lnbcrt100n1example"

var (
	issuer   = NewIssuer([32]byte{1})
	preimage = [32]byte{0xab, 0xcd}
	noon     = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	wiki     = Terms{Service: "wiki", Tier: 1, Expires: noon.Add(time.Hour)}
)

func mint(terms Terms) Challenge {
	return must.Get(issuer.Mint(invoice, sha256.Sum256(preimage[:]), terms))
}

// attenuate adds caveats as a holder would.
func attenuate(c Challenge, caveats ...string) Challenge {
	m, _, err := decodeMacaroon(c.Macaroon)
	for _, caveat := range caveats {
		err = errors.Join(err, m.AddFirstPartyCaveat([]byte(caveat)))
	}
	c.Macaroon = must.Get(must.Get(m, err).MarshalBinary())
	return c
}

func verify(authorization string, a Access, now time.Time) (Token, error) {
	credentials, err := ParseCredentials(http.Header{"Authorization": {authorization}})
	if err != nil {
		return Token{}, err
	}
	return issuer.verifyAny(credentials, a, now)
}

// verifyAny returns a token that allows a, or why the first does not.
func (i *Issuer) verifyAny(credentials []Credential, a Access, now time.Time) (Token, error) {
	failure := ErrNoCredentials
	for _, c := range slices.Backward(credentials) {
		token, err := i.Verify(c, a, now)
		if err == nil {
			return token, nil
		}
		failure = err
	}
	return Token{}, failure
}

func validUntil(d time.Duration) string {
	return "wiki_valid_until=" + strconv.FormatInt(noon.Add(d).Unix(), 10)
}

func TestMintedMacaroon(t *testing.T) {
	c := mint(Terms{Service: "wiki", Tier: 2, Expires: noon})
	m := must.Get(parseCredential(c.base64(), strings.Repeat("0", 64))).macaroon
	hash := sha256.Sum256(preimage[:])
	if want := slices.Concat([]byte{0, 0}, hash[:], c.ID.TokenID[:]); !bytes.Equal(m.Id(), want) {
		t.Errorf("identifier = %x, want %x", m.Id(), want)
	}
	want := []string{"services=wiki:2", "wiki_valid_until=1767268800"}
	if got := must.Get(m.VerifySignature(issuer.rootKey(c.ID), nil)); !slices.Equal(got, want) {
		t.Errorf("caveats = %q, want %q", got, want)
	}
	if mint(wiki).ID == c.ID {
		t.Error("two tokens have the same identifier")
	}
}

func TestMintRefuses(t *testing.T) {
	for want, terms := range map[string]Terms{
		`"" cannot name`:      {Expires: noon},
		`"a:0,b" cannot name`: {Service: "a:0,b", Expires: noon},
		"no expiry":           {Service: "a"},
		"limit of 4096":       {Service: strings.Repeat("a", maxMacaroonSize), Expires: noon},
	} {
		_, err := issuer.Mint(invoice, [32]byte{}, terms)
		must.Fail(t, err, want)
	}
	_, err := issuer.Mint(`ln"`, [32]byte{}, wiki)
	must.Fail(t, err, "invoice contains")
}

func TestCaveats(t *testing.T) {
	read := Access{Service: "wiki", Capability: "read"}
	for name, tc := range map[string]struct {
		added  []string
		access Access
		want   string // in the error; empty for none
	}{
		"as minted":            {nil, read, ""},
		"same tier":            {nil, Access{Service: "wiki", Tier: 1}, ""},
		"higher tier":          {nil, Access{Service: "wiki", Tier: 2}, "tier 2 is needed"},
		"other service":        {nil, Access{Service: "forge"}, "not for the service"},
		"unknown caveats":      {[]string{"colour=red", "plain", "forge_valid_until=1"}, read, ""},
		"service added":        {[]string{"services=wiki:1,forge:0", "forge_valid_until=9999999999"}, Access{Service: "forge"}, "allows more"},
		"tier raised":          {[]string{"services=wiki:2"}, read, "allows more"},
		"tier lowered":         {[]string{"services=wiki:0"}, Access{Service: "wiki", Tier: 1}, "tier 1 is needed"},
		"no tier":              {[]string{"services=wiki"}, read, "want name:tier"},
		"capability kept":      {[]string{"wiki_capabilities=read, edit", "wiki_capabilities=read"}, read, ""},
		"capability dropped":   {[]string{"wiki_capabilities = edit"}, read, "lacks the capability"},
		"capability regained":  {[]string{"wiki_capabilities=edit", "wiki_capabilities=read"}, read, "allows more"},
		"no capability left":   {[]string{"wiki_capabilities="}, Access{Service: "wiki"}, "lacks the capability"},
		"capability not named": {[]string{"wiki_capabilities=read"}, Access{Service: "wiki"}, "lacks the capability"},
		"last second":          {[]string{validUntil(time.Second)}, read, ""},
		"expired":              {[]string{validUntil(0)}, read, "expired at 2026-01-01T12:00:00Z"},
		"prolonged":            {[]string{validUntil(2 * time.Hour)}, read, "allows more"},
		"bad time":             {[]string{"wiki_valid_until=soon"}, read, "Unix seconds"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := verify(attenuate(mint(wiki), tc.added...).Authorization(preimage), tc.access, noon)
			if tc.want != "" {
				must.Fail(t, err, tc.want)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestHolderCannotChangeIdentityOrMintedExpiry(t *testing.T) {
	c := mint(wiki)
	got := must.Get(verify(attenuate(c, validUntil(time.Minute)).Authorization(preimage), Access{Service: "wiki"}, noon))
	if want := (Token{ID: c.ID, Expires: wiki.Expires, Deadline: noon.Add(time.Minute)}); got != want {
		t.Errorf("token = %+v, want %+v", got, want)
	}
}

func TestVerifyRefuses(t *testing.T) {
	c := mint(wiki)
	altered := Challenge{Macaroon: bytes.Replace(c.Macaroon, []byte("wiki:1"), []byte("wiki:9"), 1)}
	foreign := must.Get(NewIssuer([32]byte{2}).Mint(invoice, c.ID.PaymentHash, wiki))
	m := must.Get(parseCredential(c.base64(), strings.Repeat("0", 64))).macaroon
	if err := m.AddThirdPartyCaveat([]byte("key"), []byte("id"), "elsewhere"); err != nil {
		t.Fatal(err)
	}
	undischarged := Challenge{Macaroon: must.Get(m.MarshalBinary())}

	for authorization, want := range map[string]string{
		c.Authorization([32]byte{}):          "preimage is not that",
		altered.Authorization(preimage):      "does not verify",
		foreign.Authorization(preimage):      "does not verify",
		undischarged.Authorization(preimage): "discharge",
	} {
		_, err := verify(authorization, Access{Service: "wiki"}, noon)
		must.Fail(t, err, want)
	}
}

// FuzzCaveats checks that nothing a holder adds gains them anything.
func FuzzCaveats(f *testing.F) {
	f.Add("services=wiki:2,forge:0", "wiki_capabilities=read,edit")
	f.Add(validUntil(2*time.Hour), "forge_valid_until=9999999999")
	c := attenuate(mint(wiki), "wiki_capabilities=read")
	f.Fuzz(func(t *testing.T, first, second string) {
		authorization := attenuate(c, first, second).Authorization(preimage)
		for a, now := range map[Access]time.Time{
			{"forge", 0, "read"}: noon,
			{"wiki", 2, "read"}:  noon,
			{"wiki", 0, "edit"}:  noon,
			{"wiki", 0, "read"}:  wiki.Expires,
		} {
			if _, err := verify(authorization, a, now); err == nil {
				t.Errorf("%+v is allowed at %v", a, now)
			}
		}
	})
}

func BenchmarkParseAndVerify(b *testing.B) {
	authorization := mint(wiki).Authorization(preimage)
	b.ReportAllocs()
	for b.Loop() {
		must.Get(verify(authorization, Access{Service: "wiki"}, noon))
	}
}
