package biscuit

import (
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/testutil/must"
)

func nested(number uint64, parts ...[]byte) []byte {
	return appendBytes(nil, number, slices.Concat(parts...))
}

func scalar(number, value uint64) []byte { return appendVarint(nil, number, value) }

// malformedBlocks returns blocks with the error that each should cause.
func malformedBlocks() []struct {
	want string
	data []byte
} {
	var (
		block = func(parts ...[]byte) []byte {
			return slices.Concat(append(parts, scalar(blockVersion, datalog33))...)
		}
		name = scalar(predicateSymbol, 0)
		fact = func(term ...[]byte) []byte {
			return block(nested(blockFacts, nested(factPredicate, name, nested(predicateTerms, term...))))
		}
		query = func(parts ...[]byte) []byte {
			return block(nested(blockChecks, nested(checkQueries, nested(ruleHead, name), slices.Concat(parts...))))
		}
		steps = func(steps ...[]byte) []byte {
			return query(nested(ruleExprs, appendEach(nil, listItems, steps, slices.Clone)))
		}
		one     = scalar(termInteger, 1)
		value   = nested(stepTerm, one)
		closure = nested(stepClosure, nested(closureSteps, value))
		binary  = func(op opcode) []byte { return nested(stepBinary, scalar(operatorKind, uint64(op))) }
		not     = nested(stepUnary, scalar(operatorKind, 0))
		key     = nested(blockKeys, testRoot.Public().encode())
	)
	deepTerm, deepClosure := one, value
	for range 1000 {
		deepTerm = nested(termArray, nested(listItems, deepTerm))
		deepClosure = nested(stepClosure, nested(closureSteps, deepClosure))
	}
	return []struct {
		want string
		data []byte
	}{
		{"version 0 is not supported", nil},
		{"version 2 is not supported", scalar(blockVersion, 2)},
		{"version 7 is not supported", scalar(blockVersion, 7)},
		{"damaged field 3", scalar(blockVersion, 1<<32+datalog30)},
		{"field 3 twice", block(scalar(blockVersion, datalog30))},
		{"unknown or damaged field 99", block(scalar(99, 0))},
		{"damaged number", []byte{0x80}},
		{"fact lacks field 1", block(nested(blockFacts))},
		{`"read" is declared twice`, block(nested(blockSymbols, []byte("read")))},
		{`"a" is declared twice`, block(nested(blockSymbols, []byte("a")), nested(blockSymbols, []byte("a")))},
		{"is declared twice", block(key, key)},
		{"unknown scope 1", block(key, nested(blockScopes, scalar(trustKey, 1)))},
		{"unknown scope 2", block(nested(blockScopes, scalar(trustKind, 2)))},
		{"symbol 28 is not declared", fact(scalar(termString, 28))},
		{"is not declared", fact(scalar(termString, 1<<63))},
		{"exactly one field", fact()},
		{"exactly one field", fact(one, scalar(termBool, 1))},
		{"null has content", fact(nested(termNull, one))},
		{"a fact cannot hold the variable", fact(scalar(termVariable, 0))},
		{"cannot hold a variable", fact(nested(termArray, nested(listItems, scalar(termVariable, 0))))},
		{"term is more than 16 levels deep", fact(deepTerm)},
		{"check has no query", block(nested(blockChecks))},
		{"unknown kind of check 3", block(nested(blockChecks, scalar(checkKind, uint64(allowIf))))},
		{"too few or too many operands", steps()},
		{"too few or too many operands", steps(value, value)},
		{"too few or too many operands", steps(value, binary(opAdd))},
		{"misplaced or missing closure", steps(closure)},
		{"misplaced or missing closure", steps(value, value, binary(opAnd))},
		{"misplaced or missing closure", steps(value, closure, binary(opAll))},
		{"unknown operator 30", steps(value, value, binary(opNot))},
		{"missing function name", steps(value, value, binary(opExternBinary))},
		{"expression is more than 64 levels deep", steps(deepClosure)},
		{"expression is more than 64 levels deep", steps(append([][]byte{value}, slices.Repeat([][]byte{not}, 65)...)...)},
		{"appears in no predicate", steps(nested(stepTerm, scalar(termVariable, 0)))},
	}
}

func TestMalformedBlocks(t *testing.T) {
	for _, tt := range malformedBlocks() {
		_, err := Verify(signRaw(tt.data), testRoot.Public())
		wantError(t, err, ErrUnverifiable, tt.want)
	}
}

func TestMalformedEnvelopes(t *testing.T) {
	altered := func(alter func(*envelope)) string {
		e := mint("", "").envelope
		alter(&e)
		return asText(e.encode())
	}
	external := &signature{key: testRoot.Public()}
	for want, text := range map[string]string{
		"token lacks field":        "",
		"illegal base64":           "not a token",
		"larger than":              strings.Repeat("A", 1e6),
		"private key has 31 bytes": altered(func(e *envelope) { e.proof = e.proof[1:] }),
		"public key has 1 bytes":   altered(func(e *envelope) { e.signed[0].nextKey.point = "a" }),
		"unknown algorithm 2":      altered(func(e *envelope) { e.signed[0].nextKey.algorithm = 2 }),
		"payload version 2":        altered(func(e *envelope) { e.signed[0].format = 2 }),
		"third-party block needs":  altered(func(e *envelope) { e.signed[1].external = external }),
		"authority block has an":   altered(func(e *envelope) { e.signed[0].external, e.signed[0].format = external, 1 }),
	} {
		_, err := Verify(text, testRoot.Public())
		wantError(t, err, ErrUnverifiable, want)
	}
}

func TestUnderstatedVersionIsAccepted(t *testing.T) {
	data := encodeBlock(must.Get(Parse("check if [1].contains(1)")), datalog30, new(table))
	err := must.Get(Verify(signRaw(data), testRoot.Public())).Authorize(must.Get(Parse("allow if true")), Options{})
	if err != nil {
		t.Error(err)
	}
}
