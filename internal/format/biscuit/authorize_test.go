package biscuit

import (
	"errors"
	"sync"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestAuthorize(t *testing.T) {
	tests := []struct {
		name       string
		blocks     []string
		authorizer string
		wantError  string // empty if the request is allowed
	}{
		{"no policy", []string{"a(1)"}, "", "no policy matched"},
		{"first policy wins", []string{"a(1)"}, "deny if a(2); allow if a(1); deny if true", ""},
		{"deny policy", []string{"a(1)"}, "deny if a(1); allow if true", "matched: deny if a(1)"},
		{"arity matters", []string{"a(1, 2)"}, "allow if a($x)", "no policy matched"},
		{"repeated variable", []string{"a(1, 2)"}, "allow if a($x, $x)", "no policy matched"},
		{"backtracking", []string{"a(1); a(2); b(1, 3); b(2, 4); c(4)"}, "allow if a($x), b($x, $y), c($y)", ""},
		{
			"recursion", []string{"e(1, 2); e(2, 3); e(3, 4); e(4, 1); e($a, $c) <- e($a, $b), e($b, $c)"},
			"allow if e(2, 1), e(1, 1)", "",
		},
		{"reject if any query matches", []string{"reject if a(1) or a(2)"}, "a(2); allow if true", "failed: reject"},
		{"check all needs one query", []string{"check all a($x), $x > 1 or a($x), $x > 0"}, "a(1); a(2); allow if true", ""},
		{"appended fact grants nothing", []string{"", "a(1)"}, "allow if a(1)", "no policy matched"},
		{"appended rule grants nothing", []string{"b(1)", "a($x) <- b($x)"}, "allow if a(1)", "no policy matched"},
		{"appended fact fakes nothing", []string{"", "check if a(1)", "a(1)"}, "allow if true", "failed: check if a(1)"},
		{"trusting previous", []string{"", "a(1)", "check if a(1) trusting previous"}, "allow if true", ""},
		{"previous is not later", []string{"", "check if a(1) trusting previous", "a(1)"}, "allow if true", "failed"},
		{"previous in the authorizer", []string{"a(1)", "a(1)"}, "allow if a(1) trusting previous", "no policy matched"},
		{"block scope", []string{"", "a(1)", "trusting previous; check if a(1)"}, "allow if true", ""},
		{
			"rule scope beats block scope", []string{"", "a(1)", "trusting previous; check if a(1) trusting authority"},
			"allow if true", "failed",
		},
		{"key scope drops the authority", []string{"a(1)"}, "allow if a(1) trusting " + testKey, "no policy matched"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			err := verified(tt.blocks...).Authorize(must.Get(Parse(tt.authorizer)), Options{})
			if tt.wantError != "" {
				wantError(t, err, ErrDenied, tt.wantError)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAuthorizeConcurrently(t *testing.T) {
	token := verified(`even($n) <- n($n), $n / 2 * 2 == $n, "a".matches("a")`)
	shared := must.Get(Parse("a(1); allow if even({n})"))
	var wg sync.WaitGroup
	for n := range int64(64) {
		wg.Go(func() {
			p := shared.With(NewFact("n", Integer(n)))
			err := token.Authorize(must.Get(p.Bind(map[string]Term{"n": Integer(n)})), Options{})
			if n%2 == 0 && err != nil || n%2 == 1 && !errors.Is(err, ErrDenied) {
				t.Errorf("request %d: got %v", n, err)
			}
		})
	}
	wg.Wait()
}
