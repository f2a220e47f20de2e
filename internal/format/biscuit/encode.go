package biscuit

// queryHead is the head that the wire format gives a query, by convention.
var queryHead = predicate{name: "query"}

// An encoder writes the parts of a block, adding to its table as it goes.
type encoder struct{ table }

// encodeBlock returns p as a block that follows those which declared known.
// The program must have no policies and no parameters.
func encodeBlock(p *Program, version int, known *table) []byte {
	e := encoder{known.clone()}
	content := appendEach(nil, blockFacts, p.facts, e.fact)
	content = appendEach(content, blockRules, p.rules, e.rule)
	content = appendEach(content, blockChecks, p.checks, e.check)
	content = appendEach(content, blockScopes, p.scopes, e.scope)

	var b []byte
	for _, symbol := range e.symbols[len(known.symbols):] {
		b = appendBytes(b, blockSymbols, symbol)
	}
	b = appendVarint(b, blockVersion, uint64(version))
	b = append(b, content...)
	return appendEach(b, blockKeys, e.keys[len(known.keys):], PublicKey.encode)
}

// appendEach appends a repeated field.
func appendEach[T any](b []byte, number uint64, items []T, encode func(T) []byte) []byte {
	for _, item := range items {
		b = appendBytes(b, number, encode(item))
	}
	return b
}

func (e *encoder) fact(p predicate) []byte {
	return appendBytes(nil, factPredicate, e.predicate(p))
}

func (e *encoder) check(c condition) []byte {
	var b []byte
	for _, query := range c.queries {
		query.head = queryHead
		b = appendBytes(b, checkQueries, e.rule(query))
	}
	if c.kind != checkIf {
		b = appendVarint(b, checkKind, uint64(c.kind))
	}
	return b
}

func (e *encoder) rule(r rule) []byte {
	b := appendBytes(nil, ruleHead, e.predicate(r.head))
	b = appendEach(b, ruleBody, r.body, e.predicate)
	for _, x := range r.exprs {
		b = appendBytes(b, ruleExprs, e.appendSteps(nil, listItems, x))
	}
	return appendEach(b, ruleScopes, r.scopes, e.scope)
}

func (e *encoder) scope(s scope) []byte {
	if s.kind == scopeKey {
		return appendVarint(nil, trustKey, e.internKey(s.key))
	}
	return appendVarint(nil, trustKind, uint64(s.kind))
}

func (e *encoder) predicate(p predicate) []byte {
	b := appendVarint(nil, predicateSymbol, e.intern(p.name))
	return appendEach(b, predicateTerms, p.terms, e.term)
}

func (e *encoder) term(t Term) []byte {
	switch t.kind {
	case kindVariable:
		return appendVarint(nil, termVariable, e.intern(t.text))
	case kindInteger:
		return appendVarint(nil, termInteger, uint64(t.num))
	case kindString:
		return appendVarint(nil, termString, e.intern(t.text))
	case kindDate:
		return appendVarint(nil, termDate, uint64(t.num))
	case kindBytes:
		return appendBytes(nil, termBytes, t.text)
	case kindBool:
		return appendVarint(nil, termBool, uint64(t.num))
	case kindSet:
		return appendBytes(nil, termSet, appendEach(nil, listItems, t.items, e.term))
	case kindArray:
		return appendBytes(nil, termArray, appendEach(nil, listItems, t.items, e.term))
	case kindMap:
		return appendBytes(nil, termMap, appendEach(nil, listItems, t.items, e.entry))
	default:
		return appendBytes(nil, termNull, "")
	}
}

func (e *encoder) entry(entry Term) []byte {
	b := appendBytes(nil, entryKey, e.mapKey(entry.items[0]))
	return appendBytes(b, entryValue, e.term(entry.items[1]))
}

func (e *encoder) mapKey(key Term) []byte {
	if key.kind == kindString {
		return appendVarint(nil, mapKeyString, e.intern(key.text))
	}
	return appendVarint(nil, mapKeyInteger, uint64(key.num))
}

// appendSteps appends x in postfix order, as the repeated field number.
func (e *encoder) appendSteps(b []byte, number uint64, x *expr) []byte {
	if x.op == opTerm {
		return appendBytes(b, number, appendBytes(nil, stepTerm, e.term(x.term)))
	}
	if x.op.defersLeft() {
		b = appendBytes(b, number, e.closure(nil, x.left))
	} else {
		b = e.appendSteps(b, number, x.left)
	}
	switch {
	case x.op.bindsVariable():
		variable := appendVarint(nil, closureVariable, e.intern(x.name))
		b = appendBytes(b, number, e.closure(variable, x.right))
	case x.op.defersRight():
		b = appendBytes(b, number, e.closure(nil, x.right))
	case x.op.isBinary():
		b = e.appendSteps(b, number, x.right)
	}
	return appendBytes(b, number, e.operator(x))
}

// closure returns the step for a closure, given its encoded variable, if any.
func (e *encoder) closure(variable []byte, body *expr) []byte {
	return appendBytes(nil, stepClosure, e.appendSteps(variable, closureSteps, body))
}

// operator returns the step for the operation at the root of x.
func (e *encoder) operator(x *expr) []byte {
	step, code := uint64(stepBinary), x.op
	if !x.op.isBinary() {
		step, code = stepUnary, x.op-opNot
	}
	b := appendVarint(nil, operatorKind, uint64(code))
	if x.op.isExtern() {
		b = appendVarint(b, operatorFunction, e.intern(x.name))
	}
	return appendBytes(nil, step, b)
}
