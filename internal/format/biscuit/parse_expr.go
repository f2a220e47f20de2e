package biscuit

import "strings"

// infixOps lists the operators that text can name, each before any whose
// spelling is a prefix of its own.
var infixOps = []opcode{
	opStrictEqual, opStrictNotEqual, opEqual, opNotEqual,
	opLessOrEqual, opGreaterOrEqual, opLess, opGreater,
	opAnd, opOr, opBitAnd, opBitOr, opBitXor,
	opAdd, opSubtract, opMultiply, opDivide,
}

func (p *parser) expr() *expr { return p.infix(precOr) }

// infix reads operands joined by operators at least as tight as prec.
func (p *parser) infix(prec precedence) *expr {
	left := p.unary()
	for {
		op, ok := p.peekInfix()
		info := operators[op]
		if !ok || info.prec < prec {
			return left
		}
		start := p.pos
		if info.prec == precCompare && operators[left.op].prec == precCompare {
			p.failAt(start, "comparisons cannot be chained without parentheses")
			return left
		}
		p.advance(len(info.text))
		left = p.node(start, op, "", left, p.infix(info.prec+1))
	}
}

func (p *parser) peekInfix() (opcode, bool) {
	for _, op := range infixOps {
		if strings.HasPrefix(p.rest(), operators[op].text) {
			return op, true
		}
	}
	return 0, false
}

// unary reads one operand with its negations and method calls. All nesting of
// expressions passes through here.
func (p *parser) unary() *expr {
	start := p.pos
	if p.exprDepth > maxExprDepth {
		p.check(start, errExprDepth)
		return leaf(Null())
	}
	p.exprDepth++
	defer func() { p.exprDepth-- }()

	var e *expr
	switch {
	case p.accept("!"):
		return p.node(start, opNot, "", p.unary(), nil)
	case p.accept("("):
		e = p.node(start, opParens, "", p.expr(), nil)
		p.expect(")")
	default:
		e = leaf(p.term())
	}
	for p.accept(".") {
		e = p.method(e)
	}
	return e
}

// method reads the part of a method call that follows the dot.
func (p *parser) method(receiver *expr) *expr {
	start := p.pos
	method := p.name()
	op, name, ok := lookupMethod(method)
	if !ok {
		p.failAt(start, "unknown method %.40q", method)
		return receiver
	}
	p.expect("(")
	if op == opExternBinary && p.accept(")") {
		return p.node(start, opExternUnary, name, receiver, nil)
	}
	if op.bindsVariable() {
		name = p.variable().text
		p.expect("->")
	}
	var argument *expr
	if op.isBinary() {
		argument = p.expr()
	}
	p.expect(")")
	return p.node(start, op, name, receiver, argument)
}

// lookupMethod returns the operation that a method stands for and, if that is
// an extern call, the name of the function.
func lookupMethod(method string) (op opcode, function string, ok bool) {
	if function, ok := strings.CutPrefix(method, externPrefix); ok {
		return opExternBinary, function, function != ""
	}
	for op, info := range operators {
		if info.prec == precMethod && info.text == method {
			return opcode(op), "", true
		}
	}
	return 0, "", false
}

// node returns an inner node for the operator at the offset pos.
func (p *parser) node(pos int, op opcode, name string, left, right *expr) *expr {
	e, err := newExpr(op, name, left, right)
	p.check(pos, err)
	return e
}
