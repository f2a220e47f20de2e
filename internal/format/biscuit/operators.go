package biscuit

import (
	"errors"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// These carry no detail because try_or can raise and discard them in a loop,
// which must stay as cheap as the budget assumes.
var (
	errType         = errors.New("value has the wrong type for its expression")
	errOverflow     = errors.New("integer overflow")
	errDivideByZero = errors.New("division by zero")
)

// unaryOp applies an operation that takes constant time.
func unaryOp(op opcode, a Term) (Term, error) {
	switch {
	case op == opParens:
		return a, nil
	case op == opType:
		return String(a.kind.String()), nil
	case op == opLength && (a.kind == kindString || a.kind == kindBytes):
		return Integer(int64(len(a.text))), nil
	case op == opLength && a.isCollection():
		return Integer(int64(len(a.items))), nil
	default:
		return Term{}, errType
	}
}

// binaryCost bounds the steps that binaryOp takes.
func binaryCost(op opcode, a, b Term) int64 {
	// A binary search reads what it looks for once for each halving.
	probes := int64(bits.Len(uint(len(a.items) + len(b.items))))
	switch {
	case op == opUnion || op == opIntersection:
		return (a.cost() + b.cost()) * (1 + probes)
	case op == opGet || op == opContains && (a.kind == kindSet || a.kind == kindMap):
		return b.cost() * (1 + probes)
	case op == opContains && a.kind == kindString:
		// At worst, a substring search compares b at each byte of a.
		return a.cost() * b.cost()
	default:
		return a.cost() + b.cost()
	}
}

// binaryOp applies an operation that needs nothing but its operands.
func binaryOp(op opcode, a, b Term) (Term, error) {
	switch op {
	case opEqual:
		return Bool(a.Equal(b)), nil
	case opNotEqual:
		return Bool(!a.Equal(b)), nil
	case opContains:
		return contains(a, b)
	case opGet:
		return get(a, b)
	}
	if a.kind != b.kind {
		return Term{}, errType
	}
	switch op {
	case opStrictEqual:
		return Bool(a.Equal(b)), nil
	case opStrictNotEqual:
		return Bool(!a.Equal(b)), nil
	case opLess, opGreater, opLessOrEqual, opGreaterOrEqual:
		return order(op, a, b)
	}
	switch a.kind {
	case kindInteger:
		return integerOp(op, a.num, b.num)
	case kindString:
		return stringOp(op, a.text, b.text)
	case kindBool:
		return boolOp(op, a.num != 0, b.num != 0)
	case kindSet:
		return setOp(op, a, b)
	case kindArray:
		return arrayOp(op, a.items, b.items)
	default:
		return Term{}, errType
	}
}

func contains(a, b Term) (Term, error) {
	switch {
	case a.kind == kindString && b.kind == kindString:
		return Bool(strings.Contains(a.text, b.text)), nil
	case a.kind == kindSet && b.kind == kindSet:
		return Bool(!slices.ContainsFunc(b.items, func(t Term) bool { return !a.has(t) })), nil
	case a.kind == kindSet:
		return Bool(a.has(b)), nil
	case a.kind == kindArray:
		return Bool(slices.ContainsFunc(a.items, b.Equal)), nil
	case a.kind == kindMap:
		_, ok := a.lookup(b)
		return Bool(ok), nil
	default:
		return Term{}, errType
	}
}

func get(a, b Term) (Term, error) {
	switch {
	case a.kind == kindArray && b.kind == kindInteger:
		if b.num < 0 || b.num >= int64(len(a.items)) {
			return Null(), nil
		}
		return a.items[b.num], nil
	case a.kind == kindMap && (b.kind == kindInteger || b.kind == kindString):
		value, _ := a.lookup(b)
		return value, nil
	default:
		return Term{}, errType
	}
}

func order(op opcode, a, b Term) (Term, error) {
	if a.kind != kindInteger && a.kind != kindDate {
		return Term{}, errType
	}
	switch c := compare(a, b); op {
	case opLess:
		return Bool(c < 0), nil
	case opGreater:
		return Bool(c > 0), nil
	case opLessOrEqual:
		return Bool(c <= 0), nil
	default:
		return Bool(c >= 0), nil
	}
}

func integerOp(op opcode, a, b int64) (Term, error) {
	var (
		n        int64
		overflow bool
	)
	switch op {
	case opAdd:
		n = a + b
		overflow = (n > a) != (b > 0)
	case opSubtract:
		n = a - b
		overflow = (n < a) != (b > 0)
	case opMultiply:
		n = a * b
		overflow = a != 0 && n/a != b || a == -1 && b == math.MinInt64
	case opDivide:
		if b == 0 {
			return Term{}, errDivideByZero
		}
		n = a / b
		overflow = a == math.MinInt64 && b == -1
	case opBitAnd:
		n = a & b
	case opBitOr:
		n = a | b
	case opBitXor:
		n = a ^ b
	default:
		return Term{}, errType
	}
	if overflow {
		return Term{}, errOverflow
	}
	return Integer(n), nil
}

func stringOp(op opcode, a, b string) (Term, error) {
	switch op {
	case opAdd:
		return String(a + b), nil
	case opStartsWith:
		return Bool(strings.HasPrefix(a, b)), nil
	case opEndsWith:
		return Bool(strings.HasSuffix(a, b)), nil
	default:
		return Term{}, errType
	}
}

func boolOp(op opcode, a, b bool) (Term, error) {
	switch op {
	case opEagerAnd:
		return Bool(a && b), nil
	case opEagerOr:
		return Bool(a || b), nil
	default:
		return Term{}, errType
	}
}

func setOp(op opcode, a, b Term) (Term, error) {
	switch op {
	case opUnion:
		return collection(kindSet, sortedSet(slices.Concat(a.items, b.items))), nil
	case opIntersection:
		common := slices.DeleteFunc(slices.Clone(a.items), func(t Term) bool { return !b.has(t) })
		return collection(kindSet, common), nil
	default:
		return Term{}, errType
	}
}

func arrayOp(op opcode, a, b []Term) (Term, error) {
	n := min(len(a), len(b))
	switch op {
	case opStartsWith:
		return Bool(slices.EqualFunc(a[:n], b, Term.Equal)), nil
	case opEndsWith:
		return Bool(slices.EqualFunc(a[len(a)-n:], b, Term.Equal)), nil
	default:
		return Term{}, errType
	}
}
