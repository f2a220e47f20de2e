package biscuit

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

// series joins the format applied to 0, 1, …, n-1.
func series(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(parts, separator)
}

// optionalChain is the pattern on which building a one-pass matcher is slowest.
var optionalChain = "^" + series(400, `\\x{1%d}?`, "") + "$"

// costlyBlocks returns blocks that anyone could append to a token, each of
// which overspends in its own way.
func costlyBlocks() map[string]string {
	var (
		facts = series(20, "n(%d);", "")
		join  = series(6, "n($%d)", ", ")
		set   = "{" + series(500, "%d", ", ") + "}"
		long  = `"` + strings.Repeat("a", 4000) + `"`
		// These run an expression 400 times, which is cheap in itself.
		repeat = func(e string) string { return facts + "check all n($a), n($b), " + e }
		match  = func(re string) string { return `check if "".matches("` + re + `") || true` }
		// These compile a new pattern at every turn.
		compile = func(re string) string {
			return series(400, `p("%d");`, "") + `check all p($p), "".matches("` + re + `" + $p) || true`
		}
	)
	return map[string]string{
		"join in a check":     facts + "check if " + join + ", false",
		"join in a rule":      facts + "a(1) <- " + join,
		"join without end":    facts + "check if " + join + ", absent(1)",
		"derived facts":       facts + "a($a, $b, $c) <- n($a), n($b), n($c)",
		"stated facts":        strings.Repeat("a(1);", maxFacts+1),
		"large derived facts": facts + "a(" + set + ") <- n($a), n($b)",
		"large unification":   "s(" + set + ");" + repeat("s($s), s($s)"),
		"scopes":              facts + "a($a, $b) <- n($a), n($b);" + series(300, "check if a(%d, 20) trusting previous;", ""),
		"closures":            "check if " + series(8, "[1, 2, 3, 4, 5, 6, 7, 8].all($%d -> ", "") + "true" + strings.Repeat(")", 8),
		"caught overspending": "check if " + set + ".all($a -> " + set + ".all($b -> true)).try_or(true)",
		"unknown function":    "check if " + set + ".all($a -> " + set + ".all($b -> 1.extern::f().try_or(true)))",
		"concatenation":       repeat("(" + long + " + " + long + ").length() > 0"),
		"substring":           repeat(long + ".contains(" + long + ")"),
		"equality":            repeat(set + " === " + set),
		"union":               repeat(set + ".union(" + set + ").length() > 0"),
		"intersection":        repeat(set + ".intersection(" + set + ").length() > 0"),
		"superset":            repeat(set + ".contains(" + set + ")"),
		"regexp text":         "check if " + long + `.matches("(a|aa){50}b")`,
		"regexp repeat":       match(strings.Repeat("(a|b){1000}", 20)),
		"regexp overflow":     match(strings.Repeat("((", 7) + "a" + strings.Repeat("){0}){1000}", 7)),
		"regexp wide fold":    match(`(?i)[B-\\x{1e942}]`),
		"regexp narrow fold":  compile(`(?i)[B-\\777]`),
		"regexp class":        compile(`(?i)[\\pL\\p{Lu}]`),
		"regexp one pass":     match(optionalChain) + ";" + match(optionalChain+"$"),
		"regexp groups":       match(strings.Repeat("(?:", 300) + `\\pL` + strings.Repeat("|1)", 300)),
		"regexp many":         compile("a"),
	}
}

func TestCostlyTokensRunOutOfBudget(t *testing.T) {
	allow := must.Get(Parse("allow if true"))
	for name, block := range costlyBlocks() {
		t.Run(name, func(t *testing.T) {
			err := verified("", block).Authorize(allow, Options{})
			if !errors.Is(err, ErrOverBudget) || errors.Is(err, ErrDenied) {
				t.Errorf("got %v, want only %v", err, ErrOverBudget)
			}
		})
	}
}

func TestBudgetCoversPolicies(t *testing.T) {
	policy := must.Get(Parse("deny if " + series(6, "n($%d)", ", ") + ", false; allow if true"))
	wantError(t, verified(series(20, "n(%d);", "")).Authorize(policy, Options{}), ErrOverBudget, "steps")
}

// Wherever the budget ends, the outcome is never a verdict.
func TestEveryShortBudgetFails(t *testing.T) {
	token := verified(`a("x"); b($x) <- a($x) trusting previous`,
		`reject if b($x), ($x + "y").matches("z").try_or(false); check all b($x), [1].any($y -> $y != $x)`)
	policy := must.Get(Parse(`deny if b("y"); allow if b("x")`))
	w := newWorld(token.token.blocks, policy, Options{})
	must.Get(w.decide())
	needed := DefaultBudget - int(w.budget)
	if err := token.Authorize(policy, Options{Budget: needed}); err != nil {
		t.Errorf("with %d steps: %v", needed, err)
	}
	for steps := 1; steps < needed; steps++ {
		wantError(t, token.Authorize(policy, Options{Budget: steps}), ErrOverBudget, "steps")
	}
}

// Allocations stand in for time: a one-pass matcher makes far more of them.
func TestAnchoredPatternCompilesCheaply(t *testing.T) {
	token, allow := verified(`check if "".matches("`+optionalChain+`")`), must.Get(Parse("allow if true"))
	allocations := testing.AllocsPerRun(1, func() {
		if err := token.Authorize(allow, Options{}); err != nil {
			t.Error(err)
		}
	})
	if allocations > 10_000 {
		t.Errorf("made %.0f allocations, want at most 10000", allocations)
	}
}
