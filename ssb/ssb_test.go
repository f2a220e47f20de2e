package ssb_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"strings"
	"testing"

	"roomsrv/ssb"
)

const (
	key     = "+/v7+/v7+/v7+/v7+/v7+/v7+/v7+/v7+/v7+/v7+/s="
	urlSafe = "-_v7-_v7-_v7-_v7-_v7-_v7-_v7-_v7-_v7-_v7-_s="
	sigil   = "@" + key + ".ed25519"
)

func TestEverySpellingIsTheSameID(t *testing.T) {
	for _, text := range []string{
		sigil, key, "@" + key, key + ".ed25519", " \t" + sigil + "\r\n", "\u00a0" + sigil, key[:43],
		"ssb:feed/classic/" + urlSafe, "ssb:feed/ed25519/" + urlSafe, "ssb://feed/classic/" + urlSafe[:43] + "%3D",
		"@" + key[:42] + "t=.ed25519", // other padding bits
	} {
		if id, err := ssb.ParseID(text); err != nil || id.String() != sigil {
			t.Errorf("%q: %v, %v", text, id, err)
		}
	}
}

func TestOtherTextIsNoID(t *testing.T) {
	for _, text := range []string{
		"", "@", "bob", "@" + key[4:] + ".ed25519", "%" + key + ".sha256", "@" + key + ".bbfeed-v1",
		"ssb:feed/bendybutt-v1/" + urlSafe, "ssb:feed/classic/%zz", sigil + sigil,
	} {
		if id, err := ssb.ParseID(text); err == nil || !strings.Contains(err.Error(), "SSB ID") {
			t.Errorf("%q: %v, %v", text, id, err)
		}
	}
}

func TestAPrivateKeyIsNotRepeated(t *testing.T) {
	private := base64.StdEncoding.EncodeToString(ed25519.NewKeyFromSeed(make([]byte, 32)))
	for _, text := range []string{private + ".ed25519", `"` + private + `.ed25519",`, private[:86]} {
		if _, err := ssb.ParseID(text); err == nil || strings.Contains(err.Error(), private[:10]) {
			t.Errorf("got %v", err)
		}
	}
}

func TestASeedIsNoKey(t *testing.T) {
	defer func() {
		if text, _ := recover().(string); !strings.Contains(text, "must have 64") {
			t.Errorf("the panic was %q", text)
		}
	}()
	ssb.IDOf(make([]byte, ed25519.SeedSize))
}

func FuzzParse(f *testing.F) {
	f.Add(sigil)
	f.Add("ssb:feed/classic/" + urlSafe)
	f.Add(ssb.Signature{1}.String())
	f.Fuzz(func(t *testing.T, text string) {
		if id, err := ssb.ParseID(text); err == nil {
			if again, err := ssb.ParseID(id.String()); err != nil || again != id {
				t.Errorf("%v does not parse again", id)
			}
		}
		if sig, err := ssb.ParseSignature(text); err == nil {
			if again, err := ssb.ParseSignature(sig.String()); err != nil || again != sig {
				t.Errorf("%v does not parse again", sig)
			}
		}
	})
}
