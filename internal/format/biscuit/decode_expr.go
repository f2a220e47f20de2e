package biscuit

import "errors"

var (
	errOperands = errors.New("expression has too few or too many operands")
	errClosure  = errors.New("expression has a misplaced or missing closure")
)

// An operand is an entry on the stack that turns postfix steps into a tree.
type operand struct {
	expr        *expr
	isClosure   bool
	hasVariable bool
	variable    string
}

func (d *decoder) expr(data []byte) *expr {
	var stack []operand
	for f := range d.fields(data, listMessage) {
		stack = d.step(stack, f.bytes, 0)
	}
	return d.result(stack)
}

// closure reads a closure whose steps lie inside depth closures.
func (d *decoder) closure(data []byte, depth int) operand {
	if depth > maxExprDepth {
		d.check(errExprDepth)
	}
	c := operand{isClosure: true}
	var stack []operand
	for f := range d.fields(data, closureMessage) {
		switch f.number {
		case closureVariable:
			c.hasVariable, c.variable = true, d.symbol(f.varint)
		case closureSteps:
			stack = d.step(stack, f.bytes, depth)
		}
	}
	c.expr = d.result(stack)
	return c
}

// result returns the one value that the steps of an expression must leave.
func (d *decoder) result(stack []operand) *expr {
	e, rest := d.pop(stack, false, false)
	if len(rest) > 0 {
		d.check(errOperands)
	}
	return e.expr
}

// pop takes the top of the stack, which must have the given form.
func (d *decoder) pop(stack []operand, isClosure, hasVariable bool) (operand, []operand) {
	if len(stack) == 0 {
		d.check(errOperands)
		return operand{expr: leaf(Null())}, nil
	}
	top := stack[len(stack)-1]
	if top.isClosure != isClosure || top.hasVariable != hasVariable {
		d.check(errClosure)
	}
	return top, stack[:len(stack)-1]
}

// step applies one step to the stack.
func (d *decoder) step(stack []operand, data []byte, depth int) []operand {
	switch f := d.only(data, stepMessage); f.number {
	case stepTerm:
		return append(stack, operand{expr: leaf(d.term(f.bytes, 0))})
	case stepClosure:
		return append(stack, d.closure(f.bytes, depth+1))
	case stepUnary:
		return d.operation(stack, f.bytes, opNot, opExternUnary)
	default:
		return d.operation(stack, f.bytes, opLess, opTryOr)
	}
}

// operation reads an operator between first and last, and applies it.
func (d *decoder) operation(stack []operand, data []byte, first, last opcode) []operand {
	op, name := d.operator(data, first, last)
	var right operand
	if op.isBinary() {
		right, stack = d.pop(stack, op.defersRight(), op.bindsVariable())
	}
	if op.bindsVariable() {
		name = right.variable
	}
	left, stack := d.pop(stack, op.defersLeft(), false)
	e, err := newExpr(op, name, left.expr, right.expr)
	d.check(err)
	return append(stack, operand{expr: e})
}

func (d *decoder) operator(data []byte, first, last opcode) (op opcode, function string) {
	named := false
	for f := range d.fields(data, operatorMessage) {
		switch {
		case f.number == operatorFunction:
			named, function = true, d.symbol(f.varint)
		case f.varint <= uint64(last-first):
			op = first + opcode(f.varint)
		default:
			d.failf("unknown operator %d", f.varint)
		}
	}
	if named != op.isExtern() {
		d.failf("operator has a misplaced or missing function name")
	}
	return op, function
}
