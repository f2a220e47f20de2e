package l402

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

var proof = hex.EncodeToString(preimage[:])

func metadata(c Challenge, caveats ...string) string {
	return hex.EncodeToString(attenuate(c, caveats...).Macaroon)
}

func TestCredentialForms(t *testing.T) {
	c := mint(wiki)
	pair := c.base64() + ":" + proof
	other := mint(Terms{Service: "forge", Expires: noon}).base64()
	paid := metadata(c, "preimage="+proof)

	for name, h := range map[string]http.Header{
		"L402":              {"Authorization": {"L402 " + pair}},
		"LSAT":              {"Authorization": {"LSAT " + pair}},
		"any case":          {"Authorization": {"lSaT  " + c.base64() + ":" + strings.ToUpper(proof)}},
		"URL-safe base64":   {"Authorization": {"l402 " + base64.RawURLEncoding.EncodeToString(c.Macaroon) + ":" + proof}},
		"several macaroons": {"Authorization": {"L402 " + other + ",AAAA, " + pair}},
		"several lines":     {"Authorization": {"Bearer x", "LSAT broken", "L402 " + pair}},
		"repeated lines":    {"Authorization": slices.Repeat([]string{"LSAT " + pair, "L402 " + pair}, maxMacaroons)},
		"macaroon":          {"Macaroon": {paid}},
		"token":             {"Token": {paid}},
		"gateway":           {"Grpc-Metadata-Macaroon": {paid}},
		"last preimage":     {"Macaroon": {metadata(c, "preimage=00", "preimage="+proof)}},
		"both ways":         {"Authorization": {"L402 " + pair}, "Token": {metadata(c)}},
	} {
		credentials, err := ParseCredentials(h)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if token, err := issuer.verifyAny(credentials, Access{Service: "wiki"}, noon); err != nil || token.ID != c.ID {
			t.Errorf("%s: Verify = %+v, %v", name, token, err)
		}
		StripCredentials(h)
		if _, err := ParseCredentials(h); !errors.Is(err, ErrNoCredentials) {
			t.Errorf("%s: after stripping: %v", name, err)
		}
	}
}

func TestOtherCredentialsAreLeftAlone(t *testing.T) {
	h := http.Header{"Authorization": {"Bearer x", "L4020 y"}, "Token": {"abcd"}, "Macaroon": {"not hex"}}
	if _, err := ParseCredentials(h); !errors.Is(err, ErrNoCredentials) {
		t.Errorf("error = %v, want ErrNoCredentials", err)
	}
	want := h.Clone()
	h.Add("Authorization", "lsat\tbroken")
	StripCredentials(h)
	if !reflect.DeepEqual(h, want) {
		t.Errorf("stripped header = %v, want %v", h, want)
	}
}

func TestParseCredentialsRefuses(t *testing.T) {
	c := mint(wiki)
	id := c.ID.encode()
	nextVersion := Challenge{Macaroon: bytes.Replace(c.Macaroon, id, append([]byte{0, 1}, id[2:]...), 1)}
	shortID := Challenge{Macaroon: bytes.Replace(c.Macaroon, append([]byte{identifierSize}, id...), []byte{1, 0}, 1)}

	for want, line := range map[string]string{
		"version 2":                 "L402",
		"not base64":                "L402 ?:" + proof,
		"control character":         "L402 Ag\r\nAA:" + proof,
		"malformed macaroon":        "L402 Ag==:" + proof,
		"preimage has 0 characters": "L402 " + c.base64(),
		"preimage is not hex":       "L402 " + c.base64() + ":" + strings.Repeat("g", 64),
		"unknown version 1":         nextVersion.Authorization(preimage),
		"identifier has 1 bytes":    shortID.Authorization(preimage),
		"limit of 16384":            "L402 " + strings.Repeat("A", maxHeaderSize+1),
		"limit of 4096":             attenuate(c, strings.Repeat("x", maxMacaroonSize)).Authorization(preimage),
		"limit of 32":               attenuate(c, slices.Repeat([]string{"x"}, maxCaveats)...).Authorization(preimage),
		"limit of 8 macaroons":      "L402 1,2,3,4,5,6,7,8," + c.base64() + ":" + proof,
	} {
		_, err := ParseCredentials(http.Header{"Authorization": {line}})
		must.Fail(t, err, want)
	}
	_, err := ParseCredentials(http.Header{"Macaroon": {metadata(c)}})
	must.Fail(t, err, "no preimage caveat")
}

func FuzzParseCredentials(f *testing.F) {
	c := mint(wiki)
	f.Add(c.Authorization(preimage), attenuate(c, "preimage="+proof).Macaroon)
	f.Fuzz(func(t *testing.T, authorization string, mac []byte) {
		h := http.Header{"Authorization": {authorization}, "Macaroon": {hex.EncodeToString(mac)}}
		credentials, err := ParseCredentials(h)
		if (err == nil) == (len(credentials) == 0) || len(credentials) > maxMacaroons {
			t.Errorf("%d credentials, error %v", len(credentials), err)
		}
		if _, err := NewIssuer([32]byte{2}).verifyAny(credentials, Access{Service: "wiki"}, noon); err == nil {
			t.Error("another issuer accepts the credentials")
		}
		StripCredentials(h)
		if _, err := ParseCredentials(h); !errors.Is(err, ErrNoCredentials) {
			t.Errorf("after stripping: %v", err)
		}
	})
}

func TestFingerprintCoversEveryHeaderThatIsRead(t *testing.T) {
	seen := map[[32]byte]bool{}
	for _, h := range []http.Header{
		{"Authorization": {"ab"}}, {"Authorization": {"a", "b"}}, {"Authorization": {"a"}, "Token": {"b"}},
		{"Macaroon": {"ab"}}, {"Token": {"ab"}}, {"Grpc-Metadata-Macaroon": {"ab"}},
	} {
		sum, ok := Fingerprint(h)
		if !ok || seen[sum] {
			t.Errorf("%v has no fingerprint of its own", h)
		}
		seen[sum] = true
	}
	if _, ok := Fingerprint(http.Header{"Cookie": {"ab"}}); ok {
		t.Error("a header without credentials has a fingerprint")
	}
}
