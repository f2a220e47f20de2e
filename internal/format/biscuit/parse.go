package biscuit

import (
	"slices"
	"strings"
)

// Parse reads Datalog text: facts, rules, checks and policies, each ended by a
// semicolon, which the last may omit. A {name} in place of a term is a
// parameter for [Program.Bind]. Any error is a [*SyntaxError].
func Parse(src string) (*Program, error) {
	p := parser{scanner: scanner{src: src}}
	p.advance(0)
	if !p.atPredicate() && p.acceptWords("trusting") {
		p.program.scopes = p.scopes()
		p.endStatement()
	}
	for p.rest() != "" {
		p.statement()
		p.endStatement()
	}
	if p.err != nil {
		return nil, p.err
	}
	program := p.program
	slices.Sort(program.params)
	program.params = slices.Compact(program.params)
	return &program, nil
}

// MustParse is [Parse] for text that is part of the source code. It panics at a
// mistake.
func MustParse(src string) *Program {
	p, err := Parse(src)
	if err != nil {
		panic("biscuit: " + err.Error())
	}
	return p
}

// A parser builds a program by recursive descent.
type parser struct {
	scanner
	program   Program
	exprDepth int // expressions that enclose the current position
	termDepth int // collections that enclose the current position
}

func (p *parser) endStatement() {
	if p.rest() != "" {
		p.expect(";")
	}
}

func (p *parser) statement() {
	for kind, words := range conditionWords {
		if p.acceptWords(words[:]...) {
			p.condition(conditionKind(kind))
			return
		}
	}
	if !p.atPredicate() {
		p.failExpecting("a fact, rule, check or policy")
		return
	}
	start := p.pos
	head := p.predicate()
	if p.accept("<-") {
		p.program.rules = append(p.program.rules, p.rule(start, head))
		return
	}
	p.check(start, checkGround(head))
	p.program.facts = append(p.program.facts, head)
}

func (p *parser) condition(kind conditionKind) {
	c := condition{kind: kind}
	for more := true; more; more = p.acceptWords("or") {
		c.queries = append(c.queries, p.rule(p.pos, predicate{}))
	}
	if kind == allowIf || kind == denyIf {
		p.program.policies = append(p.program.policies, c)
	} else {
		p.program.checks = append(p.program.checks, c)
	}
}

// rule reads the body of a rule or query that began at the offset start.
func (p *parser) rule(start int, head predicate) rule {
	r := rule{head: head}
	for more := true; more; more = p.accept(",") {
		if p.atPredicate() {
			r.body = append(r.body, p.predicate())
		} else {
			r.exprs = append(r.exprs, p.expr())
		}
	}
	if p.acceptWords("trusting") {
		r.scopes = p.scopes()
	}
	if p.err == nil {
		p.check(start, r.resolve())
	}
	return r
}

func (p *parser) predicate() predicate {
	name := p.name()
	p.expect("(")
	return predicate{name, p.terms(")")}
}

func (p *parser) scopes() []scope {
	var scopes []scope
	for more := true; more; more = p.accept(",") {
		scopes = append(scopes, p.scope())
	}
	return scopes
}

func (p *parser) scope() scope {
	if p.acceptWords("authority") {
		return scope{kind: scopeAuthority}
	}
	if p.acceptWords("previous") {
		return scope{kind: scopePrevious}
	}
	start, algorithm := p.pos, p.peekName()
	digits, ok := strings.CutPrefix(p.rest(), algorithm+"/")
	if !ok {
		p.failExpecting(`"authority", "previous" or a public key`)
		return scope{}
	}
	text := algorithm + "/" + leadingName(digits)
	p.advance(len(text))
	key, err := ParsePublicKey(text)
	p.check(start, err)
	return scope{scopeKey, key}
}
