// Package must holds what the tests of the formats share.
package must

import (
	"strings"
	"testing"
)

// Get unwraps the result of a step that is tested elsewhere.
func Get[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Fail wants an error that has the phrase.
func Fail(t testing.TB, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("error = %v, want one with %q", err, phrase)
	}
}
