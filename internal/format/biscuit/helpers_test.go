package biscuit

import (
	"encoding/base64"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

var testRoot = must.Get(ParsePrivateKey(strings.Repeat("01", secretSize)))

// mint returns a token under testRoot with one block for each text.
func mint(blocks ...string) *Token {
	token := must.Get(Mint(testRoot, must.Get(Parse(blocks[0]))))
	for _, src := range blocks[1:] {
		token = must.Get(token.Attenuate(must.Get(Parse(src))))
	}
	return token
}

func verified(blocks ...string) *Verified {
	return must.Get(Verify(mint(blocks...).Text(), testRoot.Public()))
}

func asText(binary []byte) string { return base64.URLEncoding.EncodeToString(binary) }

// signRaw returns a properly signed token whose one block has any content.
func signRaw(data []byte) string {
	return asText(must.Get(envelope{}.extend(testRoot, signedBlock{data: data})).encode())
}

// readExternal reads reference data that is kept beside the repository rather
// than in it, and skips the test where it is absent.
func readExternal(t *testing.T, name string) []byte {
	t.Helper()
	path := filepath.Join("../../../../shared", name)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("%s is absent: this reference data is not part of the repository", path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// wantError checks that err matches class, and that its text has the phrase.
func wantError(t *testing.T, err, class error, phrase string) {
	t.Helper()
	if err == nil || class != nil && !errors.Is(err, class) || !strings.Contains(err.Error(), phrase) {
		t.Errorf("got error %v, want one of class %v that says %q", err, class, phrase)
	}
}
