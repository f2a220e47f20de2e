package biscuit

import "fmt"

// An opcode is the operation at one node of an expression.
type opcode uint8

const (
	// Binary operations, numbered as on the wire.
	opLess opcode = iota
	opGreater
	opLessOrEqual
	opGreaterOrEqual
	opStrictEqual
	opContains
	opStartsWith
	opEndsWith
	opMatches
	opAdd
	opSubtract
	opMultiply
	opDivide
	opEagerAnd
	opEagerOr
	opIntersection
	opUnion
	opBitAnd
	opBitOr
	opBitXor
	opStrictNotEqual
	opEqual
	opNotEqual
	opAnd
	opOr
	opAll
	opAny
	opGet
	opExternBinary
	opTryOr

	// Unary operations, numbered as on the wire when counted from opNot.
	opNot
	opParens
	opLength
	opType
	opExternUnary

	// A leaf: a constant, a variable or a parameter.
	opTerm
)

// A precedence says how tightly an operator binds, from loosest to tightest.
type precedence uint8

const (
	precOr precedence = iota
	precAnd
	precCompare // not associative
	precBitXor
	precBitOr
	precBitAnd
	precSum
	precProduct
	precNot
	precMethod
	precAtom
)

// externPrefix begins the name of a method that the host provides.
const externPrefix = "extern::"

// operators gives each operation's spelling and precedence, and the first
// block version that has it.
var operators = [...]struct {
	text    string
	prec    precedence
	version int
}{
	opLess:           {"<", precCompare, datalog30},
	opGreater:        {">", precCompare, datalog30},
	opLessOrEqual:    {"<=", precCompare, datalog30},
	opGreaterOrEqual: {">=", precCompare, datalog30},
	opStrictEqual:    {"===", precCompare, datalog30},
	opContains:       {"contains", precMethod, datalog30},
	opStartsWith:     {"starts_with", precMethod, datalog30},
	opEndsWith:       {"ends_with", precMethod, datalog30},
	opMatches:        {"matches", precMethod, datalog30},
	opAdd:            {"+", precSum, datalog30},
	opSubtract:       {"-", precSum, datalog30},
	opMultiply:       {"*", precProduct, datalog30},
	opDivide:         {"/", precProduct, datalog30},
	opEagerAnd:       {"&&", precAnd, datalog30},
	opEagerOr:        {"||", precOr, datalog30},
	opIntersection:   {"intersection", precMethod, datalog30},
	opUnion:          {"union", precMethod, datalog30},
	opBitAnd:         {"&", precBitAnd, datalog31},
	opBitOr:          {"|", precBitOr, datalog31},
	opBitXor:         {"^", precBitXor, datalog31},
	opStrictNotEqual: {"!==", precCompare, datalog31},
	opEqual:          {"==", precCompare, datalog33},
	opNotEqual:       {"!=", precCompare, datalog33},
	opAnd:            {"&&", precAnd, datalog33},
	opOr:             {"||", precOr, datalog33},
	opAll:            {"all", precMethod, datalog33},
	opAny:            {"any", precMethod, datalog33},
	opGet:            {"get", precMethod, datalog33},
	opExternBinary:   {externPrefix, precMethod, datalog33},
	opTryOr:          {"try_or", precMethod, datalog33},
	opNot:            {"!", precNot, datalog30},
	opParens:         {"", precAtom, datalog30},
	opLength:         {"length", precMethod, datalog30},
	opType:           {"type", precMethod, datalog33},
	opExternUnary:    {externPrefix, precMethod, datalog33},
	opTerm:           {"", precAtom, datalog30},
}

func (op opcode) isBinary() bool { return op < opNot }

func (op opcode) isExtern() bool { return op == opExternUnary || op == opExternBinary }

// bindsVariable reports whether the right operand is a closure of one variable.
func (op opcode) bindsVariable() bool { return op == opAll || op == opAny }

// defersLeft reports whether the left operand is a closure on the wire.
func (op opcode) defersLeft() bool { return op == opTryOr }

// defersRight reports whether the right operand is a closure on the wire.
func (op opcode) defersRight() bool { return op == opAnd || op == opOr || op.bindsVariable() }

// An expr is a node of an expression tree. Closures have no node of their
// own: the opcode says which operand is one.
type expr struct {
	op     opcode
	term   Term   // for opTerm
	name   string // the extern function, or the variable of the closure
	left   *expr  // nil for opTerm
	right  *expr  // nil unless op is binary
	height int    // 0 for opTerm
}

var errExprDepth = fmt.Errorf("expression is more than %d levels deep", maxExprDepth)

func leaf(t Term) *expr { return &expr{op: opTerm, term: t} }

// newExpr returns an inner node, with an error if the tree has grown too high.
func newExpr(op opcode, name string, left, right *expr) (*expr, error) {
	e := &expr{op: op, name: name, left: left, right: right, height: left.height + 1}
	if right != nil {
		e.height = max(e.height, right.height+1)
	}
	if e.height > maxExprDepth {
		return e, errExprDepth
	}
	return e, nil
}
