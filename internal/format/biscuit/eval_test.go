package biscuit

import (
	"errors"
	"math"
	"math/big"
	"testing"

	"roomsrv/internal/testutil/must"
)

var (
	trueExpressions = []string{
		`10 - 3 - 2 === 5`, `-7 / 2 === -3`, `6 & 3 | 8 ^ 1 === 11`, `true || false && false`,
		`hex:0102.length() === 2`, `!"a".contains("ab")`, `"xay".matches("a")`, `"AB".matches("(?i)^[a-z]+$")`,
		`"é".matches("^\\pL$")`, `!{1}.contains({1, 2})`, `{1}.contains({,})`, `!{1}.contains("a")`,
		`{1}.union({"a"}).length() === 2`, `{1}.intersection({2}) === {,}`, `[[1]].contains([1])`,
		`![1].starts_with([1, 2])`, `![1].ends_with([0, 1])`, `[1].ends_with([])`, `[1].get(-1) === null`,
		`!{1: 2}.contains(true)`, `{1: null}.contains(1)`, `[].all($x -> false)`, `![].any($x -> true)`,
		`[1].any($x -> $x == 1) && [2].any($x -> $x == 2)`, `(1 / 0).try_or(2) === 2`, `1.try_or(2) === 1`,
		`[1].any($x -> $x).try_or(true) && [2].all($y -> $y == 2)`, `{,} != {}`, `"a" != hex:61`,
		`"a".matches("^a|^b")`, `!"ba".matches("^a")`,
	}
	failingExpressions = map[string]error{
		`1`: errType, `!1`: errType, `1 === "1"`: errType, `"a" < "b"`: errType, `1 && true`: errType,
		`true && 1`: errType, `true + true`: errType, `"a" - "a"`: errType, `1.length()`: errType,
		`1.contains(1)`: errType, `[1].get("a")`: errType, `{1: 1}.get(true)`: errType, `1.all($x -> true)`: errType,
		`[1].all($x -> $x)`: errType, `1.matches("a")`: errType, `[1].union([1])`: errType, `{1} + {1}`: errType,
		`1.union(1)`: errType, `null + null`: errType, `1 / 0 === 0`: errDivideByZero, `"a".matches("(")`: errPattern,
		`"a".matches("*")`: errPattern,
	}
)

func TestExpressions(t *testing.T) {
	allow := must.Get(Parse("allow if true"))
	for _, e := range trueExpressions {
		if err := verified("check if "+e).Authorize(allow, Options{}); err != nil {
			t.Errorf("%s: %v", e, err)
		}
	}
	// An error must refuse the request even where a mismatch would allow it.
	for e, want := range failingExpressions {
		err := verified("reject if "+e).Authorize(allow, Options{})
		if !errors.Is(err, want) || !errors.Is(err, ErrDenied) {
			t.Errorf("%s: got %v, want %v", e, err, want)
		}
	}
}

func TestArithmeticAgainstBigIntegers(t *testing.T) {
	edges := []int64{math.MinInt64, math.MinInt64 + 1, -1 << 32, -2, -1, 0, 1, 2, 1 << 31, 1 << 32, math.MaxInt64}
	exact := map[opcode]func(z, a, b *big.Int) *big.Int{
		opAdd: (*big.Int).Add, opSubtract: (*big.Int).Sub, opMultiply: (*big.Int).Mul, opDivide: (*big.Int).Quo,
	}
	for op, f := range exact {
		for _, a := range edges {
			for _, b := range edges {
				if op == opDivide && b == 0 {
					continue
				}
				want := f(new(big.Int), big.NewInt(a), big.NewInt(b))
				got, err := integerOp(op, a, b)
				if want.IsInt64() != (err == nil) || err == nil && got.num != want.Int64() {
					t.Errorf("%d %s %d = %v, %v; want %v", a, operators[op].text, b, got, err, want)
				}
			}
		}
	}
}

// Only blocks from before Datalog 3.3 have these; text cannot name them.
func TestEagerOperators(t *testing.T) {
	for op, want := range map[opcode]bool{opEagerAnd: false, opEagerOr: true} {
		e := must.Get(newExpr(op, "", leaf(Bool(true)), leaf(Bool(false))))
		token := must.Get(Mint(testRoot, &Program{checks: []condition{{queries: []rule{{exprs: []*expr{e}}}}}}))
		err := must.Get(Verify(token.Text(), testRoot.Public())).Authorize(must.Get(Parse("allow if true")), Options{})
		if (err == nil) != want {
			t.Errorf("%v: got %v, want %v", e, err, want)
		}
	}
}

func TestFunctionErrors(t *testing.T) {
	token, allow := verified("check if 1.extern::f()"), must.Get(Parse("allow if true"))
	wantError(t, token.Authorize(allow, Options{}), ErrDenied, `unknown function "f"`)

	broken := errors.New("broken")
	opts := Options{Functions: map[string]Function{"f": func(...Term) (Term, error) { return Null(), broken }}}
	wantError(t, token.Authorize(allow, opts), broken, `not allowed: function "f"`)
}
