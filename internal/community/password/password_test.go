package password

import (
	"errors"
	"strings"
	"sync"
	"testing"

	"golang.org/x/crypto/bcrypt"
)

func TestMatches(t *testing.T) {
	fresh, err := Hash(t.Context(), "right")
	if err != nil || !strings.HasPrefix(fresh, "$argon2id$v=19$m=19456,t=2,p=1$") {
		t.Fatalf("%s, %v", fresh, err)
	}
	old, _ := bcrypt.GenerateFromPassword([]byte("right"), bcrypt.MinCost)
	for _, tt := range []struct {
		hash, text string
		want       bool
	}{
		{fresh, "right", true}, {fresh, "wrong", false}, {string(old), "right", true}, {string(old), "wrong", false},
		{"", "", false}, {fresh[:40], "right", false},
	} {
		if got, err := Matches(t.Context(), tt.hash, tt.text); err != nil || got != tt.want {
			t.Errorf("%q against %q: %v, %v", tt.text, tt.hash, got, err)
		}
	}
}

func TestWorkIsBounded(t *testing.T) {
	var started sync.WaitGroup
	release, results := make(chan struct{}), make(chan error)
	for range maxRunning + maxWaiting + 1 {
		started.Go(func() { results <- inTurn(t.Context(), func() { <-release }) })
	}
	if err := <-results; !errors.Is(err, ErrBusy) {
		t.Errorf("one too many: %v", err)
	}
	close(release)
	for range maxRunning + maxWaiting {
		if err := <-results; err != nil {
			t.Error(err)
		}
	}
	started.Wait()
}
