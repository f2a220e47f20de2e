package biscuit

import "fmt"

// A decoder turns the blocks of one token into programs, in order.
type decoder struct {
	reader
	table    *table // that of the current block
	expanded int    // bytes of all symbols used so far
}

// block reads a block, adding the symbols and keys that it declares to t.
func (d *decoder) block(data []byte, t *table) Block {
	d.table = t
	var version uint64
	// Declarations need not come before their uses, hence the two passes.
	for f := range d.fields(data, blockMessage) {
		switch f.number {
		case blockSymbols:
			d.check(t.declare(string(f.bytes)))
		case blockKeys:
			d.check(t.declareKey(d.publicKey(f.bytes)))
		case blockVersion:
			version = f.varint
		}
	}
	// The content is not held to the version, because the reference
	// implementation marks blocks with arrays and maps as 3.0.
	if version < datalog30 || version > datalog33 {
		d.failf("version %d is not supported", version)
	}
	p := new(Program)
	for f := range d.fields(data, blockMessage) {
		switch f.number {
		case blockFacts:
			fact := d.predicate(d.only(f.bytes, factMessage).bytes)
			d.check(checkGround(fact))
			p.facts = append(p.facts, fact)
		case blockRules:
			p.rules = append(p.rules, d.rule(f.bytes))
		case blockChecks:
			p.checks = append(p.checks, d.condition(f.bytes))
		case blockScopes:
			p.scopes = append(p.scopes, d.scope(f.bytes))
		}
	}
	return Block{Code: p, Version: int(version)}
}

func (d *decoder) symbol(index uint64) string {
	s, err := d.table.symbol(index)
	d.check(err)
	d.expanded += len(s)
	if d.expanded > maxExpandedSize {
		d.failf("strings expand to more than %d bytes", maxExpandedSize)
	}
	return s
}

func (d *decoder) condition(data []byte) condition {
	var c condition
	for f := range d.fields(data, checkMessage) {
		switch f.number {
		case checkQueries:
			query := d.rule(f.bytes)
			query.head = predicate{}
			c.queries = append(c.queries, query)
		case checkKind:
			if f.varint > uint64(rejectIf) {
				d.failf("unknown kind of check %d", f.varint)
			}
			c.kind = conditionKind(f.varint)
		}
	}
	if len(c.queries) == 0 {
		d.failf("check has no query")
	}
	return c
}

func (d *decoder) rule(data []byte) rule {
	var r rule
	for f := range d.fields(data, ruleMessage) {
		switch f.number {
		case ruleHead:
			r.head = d.predicate(f.bytes)
		case ruleBody:
			r.body = append(r.body, d.predicate(f.bytes))
		case ruleExprs:
			r.exprs = append(r.exprs, d.expr(f.bytes))
		case ruleScopes:
			r.scopes = append(r.scopes, d.scope(f.bytes))
		}
	}
	if d.err == nil {
		d.check(r.resolve())
	}
	return r
}

func (d *decoder) scope(data []byte) scope {
	f := d.only(data, trustMessage)
	switch {
	case f.number == trustKind && f.varint <= uint64(scopePrevious):
		return scope{kind: scopeKind(f.varint)}
	case f.number == trustKey && f.varint < uint64(len(d.table.keys)):
		return scope{scopeKey, d.table.keys[f.varint]}
	default:
		d.failf("unknown scope %d", f.varint)
		return scope{}
	}
}

func (d *decoder) predicate(data []byte) predicate {
	var p predicate
	for f := range d.fields(data, predicateMessage) {
		switch f.number {
		case predicateSymbol:
			p.name = d.symbol(f.varint)
		case predicateTerms:
			p.terms = append(p.terms, d.term(f.bytes, 0))
		}
	}
	return p
}

// term reads a term that lies inside depth collections.
func (d *decoder) term(data []byte, depth int) Term {
	switch f := d.only(data, termMessage); f.number {
	case termVariable:
		return Term{kind: kindVariable, text: d.symbol(f.varint)}
	case termInteger:
		return Integer(int64(f.varint))
	case termString:
		return String(d.symbol(f.varint))
	case termDate:
		return Term{kind: kindDate, num: int64(f.varint)}
	case termBytes:
		return Bytes(f.bytes)
	case termBool:
		return Bool(f.varint != 0)
	case termSet:
		return d.collection(kindSet, f.bytes, depth)
	case termArray:
		return d.collection(kindArray, f.bytes, depth)
	case termMap:
		return d.collection(kindMap, f.bytes, depth)
	default:
		if len(f.bytes) > 0 {
			d.failf("null has content")
		}
		return Null()
	}
}

func (d *decoder) collection(k kind, data []byte, depth int) Term {
	if depth == maxTermDepth {
		d.check(errTermDepth)
	}
	var items []Term
	for f := range d.fields(data, listMessage) {
		if k == kindMap {
			items = append(items, d.entry(f.bytes, depth+1))
		} else {
			items = append(items, d.term(f.bytes, depth+1))
		}
	}
	if d.err != nil {
		return Null()
	}
	t, err := newCollection(k, items)
	d.check(err)
	return t
}

func (d *decoder) entry(data []byte, depth int) Term {
	var key, value Term
	for f := range d.fields(data, entryMessage) {
		switch f.number {
		case entryKey:
			key = d.mapKey(f.bytes)
		case entryValue:
			value = d.term(f.bytes, depth)
		}
	}
	entry, err := newCollection(kindArray, []Term{key, value})
	d.check(err)
	return entry
}

func (d *decoder) mapKey(data []byte) Term {
	f := d.only(data, mapKeyMessage)
	if f.number == mapKeyString {
		return String(d.symbol(f.varint))
	}
	return Integer(int64(f.varint))
}

// open decodes the content of each block of e.
func (e envelope) open() (*Token, error) {
	t := &Token{envelope: e, blocks: make([]Block, len(e.signed))}
	var d decoder
	for i, s := range e.signed {
		if s.external == nil {
			t.blocks[i] = d.block(s.data, &t.table)
		} else {
			t.blocks[i] = d.block(s.data, new(table))
			t.blocks[i].ThirdParty = s.external.key
			if t.blocks[i].Version < datalog32 {
				d.failf("third-party block needs version %d", datalog32)
			}
		}
		if d.err != nil {
			return nil, fmt.Errorf("block %d: %w", i, d.err)
		}
	}
	return t, nil
}
