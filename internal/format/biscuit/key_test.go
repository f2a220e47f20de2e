package biscuit

import (
	"fmt"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestKeyText(t *testing.T) {
	// From RFC 8032, section 7.1, and RFC 6979, appendix A.2.5.
	for private, public := range map[string]string{
		"ed25519-private/9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60":   "ed25519/d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a",
		"secp256r1-private/c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721": "secp256r1/0360fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6",
	} {
		key := must.Get(ParsePrivateKey(private + "\n"))
		if key.Text() != private || key.Public().String() != public {
			t.Errorf("got %s and %v, want %s and %s", key.Text(), key.Public(), private, public)
		}
		_, bare, _ := strings.Cut(public, "/")
		for _, text := range []string{public, bare} {
			if got, err := ParsePublicKey(text); got != key.Public() {
				t.Errorf("ParsePublicKey(%q) = %v, %v", text, got, err)
			}
		}
		if got := fmt.Sprintf("%+v", key); got != "private key of "+public {
			t.Errorf("a private key prints as %q", got)
		}
	}
}

func TestBadKeys(t *testing.T) {
	zeros := strings.Repeat("00", secretSize)
	for _, text := range []string{"", "zz", "ed25519/00", "rsa/" + zeros, "ed25519-private/" + zeros, "secp256r1/04" + zeros} {
		_, err := ParsePublicKey(text)
		wantError(t, err, nil, "public key")
	}
	for _, text := range []string{"", "zz", "ed25519-private/00", "ed25519/" + zeros, "secp256r1-private/" + zeros} {
		_, err := ParsePrivateKey(text)
		wantError(t, err, nil, "private key")
	}
	_, err := GenerateKey(2)
	wantError(t, err, nil, "unknown algorithm 2")
}
