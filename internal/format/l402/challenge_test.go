package l402

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func authenticate(lines ...string) http.Header {
	return http.Header{"Www-Authenticate": lines}
}

func TestChallengeHeader(t *testing.T) {
	h := http.Header{}
	Challenge{Macaroon: []byte{0xff}, Invoice: "ln1"}.AddTo(h)
	want := []string{
		`LSAT macaroon="/w==", invoice="ln1"`,
		`L402 macaroon="/w==", invoice="ln1", version="0", token="/w=="`,
	}
	if got := h.Values("WWW-Authenticate"); !slices.Equal(got, want) {
		t.Errorf("header = %q, want %q", got, want)
	}
}

func TestParseChallenge(t *testing.T) {
	c := mint(wiki)
	fill := strings.NewReplacer("$M", c.base64(), "$I", invoice).Replace
	for line, scheme := range map[string]string{
		`LSAT macaroon="$M", invoice="$I"`:           "LSAT",
		`L402 version="0", token="$M", invoice="$I"`: "L402",
		`l402 Invoice = $I Macaroon=$M`:              "L402",
		`Basic realm="a, \"L402 token=x\"", Negotiate abc==, lsat macaroon="$M",invoice="$I", Bearer invoice="x"`: "LSAT",
		`L402 version="1", LSAT macaroon="$M", invoice="$I"`:                                                      "LSAT",
	} {
		got, err := ParseChallenge(authenticate("Bearer", fill(line)))
		if err != nil || got.ID != c.ID || got.Invoice != invoice {
			t.Errorf("%s: %+v, %v", line, got, err)
		}
		if got, want := got.Authorization(preimage), scheme+" "+c.base64()+":"+proof; got != want {
			t.Errorf("%s: answered with %q, want %q", line, got, want)
		}
	}
}

func TestATokenIsOpaqueToTheClient(t *testing.T) {
	ours := mint(wiki)
	for token, isForAnyInvoice := range map[string]bool{
		"eyJ2IjoxfQ.c2lnbmF0dXJl": true,
		"AAAA":                    true,
		base64.RawURLEncoding.EncodeToString(ours.Macaroon): false,
	} {
		c, err := ParseChallenge(authenticate(`L402 token="` + token + `", invoice="ln1"`))
		if got := c.Authorization(preimage); err != nil || got != "L402 "+token+":"+proof {
			t.Errorf("%s is answered with %s, %v", token, got, err)
		}
		if !c.IsFor(ours.ID.PaymentHash) || c.IsFor([32]byte{1}) != isForAnyInvoice {
			t.Errorf("%s is for the wrong invoices", token)
		}
	}
}

func TestParseChallengeRefuses(t *testing.T) {
	mac := `L402 macaroon="` + mint(wiki).base64() + `"`
	for line, want := range map[string]string{
		`Basic realm="L402"`:                 ErrNoChallenge.Error(),
		`L402 invoice="ln1"`:                 "no macaroon",
		`L402 token="a b"`:                   `token contains ' '`,
		`L402 token="a:b"`:                   `token contains ':'`,
		mac:                                  "no invoice",
		mac + `, invoice="ln1`:               "no invoice",
		mac + ", invoice=\"ln\x1b\"":         `invoice contains '\x1b'`,
		mac + `, version=1`:                  "unknown version",
		strings.Repeat("x", maxHeaderSize+1): "limit of 16384",
	} {
		_, err := ParseChallenge(authenticate(line))
		must.Fail(t, err, want)
	}
}

func FuzzParseChallenge(f *testing.F) {
	f.Add(`Basic realm="\"", L402 token="` + mint(wiki).base64() + `", invoice=ln1`)
	f.Fuzz(func(t *testing.T, line string) {
		c, err := ParseChallenge(authenticate(line))
		if err != nil || len(line) > maxHeaderSize/2 {
			return
		}
		h := http.Header{}
		c.AddTo(h)
		again, err := ParseChallenge(h)
		if err != nil || again.text() != c.text() || again.Invoice != c.Invoice {
			t.Errorf("%+v is read back as %+v, %v", c, again, err)
		}
	})
}
