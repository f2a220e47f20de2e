package apitoken

import (
	"errors"
	"strings"
	"testing"
)

// FuzzParseRight wants a right to be one word, as the store needs, that reads back
// as itself.
func FuzzParseRight(f *testing.F) {
	for _, seed := range []string{"read:members", " aliases:Fern", "services:wiki", "discharge:a b", "write:", "services:x\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		right, _, err := parseRight(text)
		if errors.Is(err, ErrBadRight) {
			return
		}
		again, _, _ := parseRight(right.String())
		if err != nil || again != right || len(strings.Fields(right.String())) != 1 {
			t.Fatalf("%q is read as %q, and that as %q: %v", text, right, again, err)
		}
	})
}
