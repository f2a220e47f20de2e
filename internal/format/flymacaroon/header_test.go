package flymacaroon

import (
	"encoding/base64"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestParseHeader(t *testing.T) {
	pair := vectorToken + "," + vectorDischarge
	old := "fm1r" + vectorToken[3:] + ",fm1a" + vectorDischarge[3:]
	for text, want := range map[string]string{
		pair:                                 pair,
		"flyv1 " + pair + "\n":               pair,
		"BEARER  " + pair:                    pair,
		vectorToken + ", " + vectorDischarge: pair,
		"FlyV1 fo1_x," + pair:                "fo1_x," + pair,
		old:                                  old,
	} {
		h, err := ParseHeader(text)
		if err != nil || h.String() != "FlyV1 "+want || len(h.macaroons) != 2 {
			t.Errorf("ParseHeader(%.20q) = %.20q, %v", text, h, err)
		}
	}
}

func tokenFromHex(text string) string {
	return "fm2_" + base64.StdEncoding.EncodeToString(must.Get(hex.DecodeString(text)))
}

func TestOldNonceIsRead(t *testing.T) {
	h := must.Get(ParseHeader(tokenFromHex("9492c4016bc400a090c420" + strings.Repeat("00", KeySize))))
	if m := h.macaroons[0]; m.proof || string(m.keyID) != "k" {
		t.Errorf("macaroon = %+v, want key ID k and no proof", m)
	}
}

func TestParseHeaderRefuses(t *testing.T) {
	const start = "9493c400c400c2a0" // up to the caveat set
	for text, want := range map[string]string{
		"":                                     "does not begin with fm2_",
		"Basic " + vectorToken:                 "does not begin with fm2_",
		vectorToken + ",":                      "token 2",
		"fo1_x":                                "no macaroon",
		"fo1_\x1b[0m":                          "control character",
		"fm2_-_":                               "not standard base64",
		"fm2_":                                 "ends early",
		strings.Repeat("x", maxHeaderSize+1):   "limit of 65536",
		strings.Repeat("fo1_x,", maxTokens+1):  "limit of 32 tokens",
		tokenFromHex("93"):                     "has 3 elements, want 4",
		tokenFromHex("9491"):                   "nonce has 1 elements",
		tokenFromHex("9493a0"):                 "found text, want a byte string",
		tokenFromHex("9493c6ffffffff"):         "ends early",
		tokenFromHex(start + "91"):             "odd number",
		tokenFromHex(start + "dc0082"):         "65 caveats",
		tokenFromHex(start + "9201c1"):         "invalid marker",
		tokenFromHex(start + "9201ddffffffff"): "ends early",
		tokenFromHex(start + "90c40100"):       "has 1 bytes, want 32",
		tokenFromHex(start + "90c420" + strings.Repeat("00", KeySize+1)): "1 stray bytes",
	} {
		_, err := ParseHeader(text)
		must.Fail(t, err, want)
	}
}

func FuzzMacaroon(f *testing.F) {
	for _, token := range []string{vectorToken, vectorDischarge} {
		f.Add(must.Get(base64.StdEncoding.DecodeString(token[len("fm2_"):])))
	}
	token := must.Get(ParseHeader(vectorToken)).macaroons[0]
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := decodeMacaroon(data)
		if err != nil || len(data) > maxHeaderSize/2 {
			return
		}
		if again := must.Get(ParseHeader(m.text())).macaroons[0]; !reflect.DeepEqual(m, again) {
			t.Errorf("decoded %+v, then %+v", m, again)
		}
		h := Header{macaroons: []*macaroon{token, m}}
		if open, _ := h.undischarged(); len(open) > maxCaveats+1 {
			t.Errorf("%d caveats to discharge", len(open))
		}
		if claims, err := service.Verify(h, noon); err == nil && claims.Expires.Unix() != 4000000000 {
			t.Errorf("a forged discharge verified, with %+v", claims)
		}
	})
}

func FuzzParseHeader(f *testing.F) {
	f.Add("FlyV1 " + vectorToken + ",fo1_x, " + vectorDischarge)
	f.Fuzz(func(t *testing.T, text string) {
		h, err := ParseHeader(text)
		if err != nil {
			return
		}
		if again, err := ParseHeader(h.String()); err != nil || !reflect.DeepEqual(h, again) {
			t.Errorf("%q is read back as %q, %v", h, again, err)
		}
	})
}
