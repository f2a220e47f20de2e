package biscuit

import (
	"errors"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

var testKey = testRoot.Public().String()

// canonicalPrograms print exactly as they are written here.
var canonicalPrograms = []string{
	"",
	"empty();\nns::é_1(-9223372036854775808, hex:, hex:00ff, true, null, 9999-12-31T23:59:59Z);\n",
	`text("\"\\\n\u{1b}é");` + "\n",
	`all({,}, {}, [], {1, 2}, {true}, {hex:aa}, {1: [null], "a": {"b": {1}}});` + "\n",
	"check(1);\ntrusting(1);\nor(1);\ncheck if or(1) or trusting(1) or null(null);\n",
	"trusting previous, " + testKey + ";\na($x) <- b($x, $y), $x < $y trusting authority;\n",
	"check all a($x), !$x.contains(1) && (1 + 2) * 3 - -4 / 5 & 6 | 7 ^ 8 >= 9 || false;\n",
	"reject if [1].any($x -> {2}.all($y -> $x != $y)).try_or(1.type() === \"a\".length());\n",
	"check if 1.extern::f(), 1.extern::g(2), \"a\".matches(\"^a+$\");\n",
	"a({x}, [{y}], {{x}, {y}}, {{x}: {y}});\nallow if a({x}), {y} == 1;\ndeny if true;\n",
}

func TestParsePrints(t *testing.T) {
	tests := map[string]string{
		"// one\n a ( 1 /* two */ ,2 ) // three":    "a(1, 2);\n",
		"a({3, 1, 3}, {\"b\": 1, 2: 1}, hex:AB)":    "a({1, 3}, {2: 1, \"b\": 1}, hex:ab);\n",
		"a(2020-01-01T01:00:00.75+01:00)":           "a(2020-01-01T00:00:00Z);\n",
		"check\nif $x<-1,a($x)":                     "check if a($x), $x < -1;\n",
		"allow if true; check if true; a(1)<-true;": "a(1) <- true;\ncheck if true;\nallow if true;\n",
	}
	for _, src := range canonicalPrograms {
		tests[src] = src
	}
	for src, want := range tests {
		if p, err := Parse(src); err != nil || p.String() != want {
			t.Errorf("Parse(%q) = %q, %v; want %q", src, p, err, want)
		}
	}
}

func TestParseErrors(t *testing.T) {
	tests := []struct{ src, want string }{
		{"a(1)\nb(2)", `line 2, column 1: expected ";", found "b"`},
		{`é("é", ?)`, `line 1, column 8: expected a term, found "?"`},
		{"a(1", `column 4: expected ")", found the end of the text`},
		{"allow all true", `column 1: expected a fact, rule, check or policy`},
		{"a(1); trusting previous", `column 7: expected a fact`},
		{"/* a(1)", "column 1: comment is not closed"},
		{`a("b`, "column 3: string is not closed"},
		{`a("\t")`, "column 4: expected one of the escapes"},
		{`a("\u{d800}")`, "column 4: expected one of the escapes"},
		{"a(\"\xff\")", "column 4: string is not valid UTF-8"},
		{"a(9223372036854775808)", "column 3: integer does not fit"},
		{"a(hex:abc)", "column 3: expected pairs"},
		{"a(1969-12-31T23:59:59Z)", "column 3: expected a date"},
		{"a(2030-02-30T00:00:00Z)", "column 3: expected a date"},
		{"check if time($t), $t < 2030-01-01", "column 25: expected a date"},
		{"a($)", "column 3: expected a variable"},
		{"a($x)", "column 1: a fact cannot hold the variable $x"},
		{"a($x) <- b($y)", "column 1: variable $x appears in no predicate"},
		{"check if [1].any($x -> true), $x", "variable $x appears in no predicate"},
		{"check if a($x), [1].any($x -> true)", "variable $x shadows another"},
		{"check if a($x), b([$x])", "column 19: a set, array or map cannot hold a variable"},
		{"check if a($x), b({1: $x})", "cannot hold a variable"},
		{`a({1, "b"})`, "column 3: a set cannot hold both integer and string"},
		{"a({{1}})", "a set cannot hold a set"},
		{"a({1: 2, 1: 3})", "map has the key 1 twice"},
		{"a({[]: 2})", "a map key must be integer or string"},
		{"check if 1 < 2 == true", "column 16: comparisons cannot be chained"},
		{"check if 1.size()", `column 12: unknown method "size"`},
		{"check if true trusting everyone", `column 24: expected "authority"`},
		{"check if true trusting ed25519/00", "column 24: public key has 1 bytes"},
		{"a(" + strings.Repeat("[", 1e6), "column 19: term is more than 16 levels deep"},
		{"check if " + strings.Repeat("(", 1e6), "expression is more than 64 levels deep"},
		{"check if " + strings.Repeat("!", 1e6), "expression is more than 64 levels deep"},
		{"check if 1" + strings.Repeat("+1", 1e6), "expression is more than 64 levels deep"},
	}
	for _, tt := range tests {
		_, err := Parse(tt.src)
		if _, ok := errors.AsType[*SyntaxError](err); !ok || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("Parse(%.40q): got %v, want a syntax error that says %q", tt.src, err, tt.want)
		}
	}
}

func TestDeepestTextFitsInAToken(t *testing.T) {
	src := "a(" + strings.Repeat("{1: ", maxTermDepth) + "1" + strings.Repeat("}", maxTermDepth) + ");\n" +
		"check if true" + strings.Repeat(".try_or(true)", maxExprDepth) + ";\n"
	if got := mint(src).Blocks()[0].Code.String(); got != src {
		t.Errorf("got %q, want %q", got, src)
	}
}

// A block from the wire can hold what no text can.
func TestPrintCannotMislead(t *testing.T) {
	one := leaf(Integer(1))
	sum := must.Get(newExpr(opAdd, "", one, one))
	p := &Program{
		facts: []predicate{{"a(1);\n\x1b[2J", []Term{{kind: kindDate, num: -1}}}},
		checks: []condition{{queries: []rule{{}, {
			body:  []predicate{{"1", []Term{{kind: kindVariable, text: "x) or a($x"}}}},
			exprs: []*expr{must.Get(newExpr(opMultiply, "", sum, sum))},
		}}}},
	}
	want := `"a(1);\n\u{1b}[2J"(<date 18446744073709551615>);` + "\n" +
		`check if true or "1"($"x) or a($x"), (1 + 1) * (1 + 1);` + "\n"
	if got := must.Get(Mint(testRoot, p)).Blocks()[0].Code.String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
