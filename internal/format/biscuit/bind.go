package biscuit

import (
	"fmt"
	"slices"
)

// Params returns the sorted names of the {name} parameters in p.
func (p *Program) Params() []string { return slices.Clone(p.params) }

// Bind returns p with each {name} parameter replaced by its value. It ignores
// values that p has no use for. It fails if a value is missing, or does not
// fit the set or map key that it stands in.
func (p *Program) Bind(values map[string]Term) (*Program, error) {
	if len(p.params) == 0 {
		return p, nil
	}
	for _, name := range p.params {
		if _, ok := values[name]; !ok {
			return nil, unboundError(name)
		}
	}
	b := binder{values: values}
	bound := &Program{
		scopes:   p.scopes,
		facts:    mapSlice(p.facts, b.predicate),
		rules:    mapSlice(p.rules, b.rule),
		checks:   mapSlice(p.checks, b.condition),
		policies: mapSlice(p.policies, b.condition),
	}
	if b.err != nil {
		return nil, fmt.Errorf("bind parameters: %w", b.err)
	}
	return bound, nil
}

func unboundError(name string) error {
	return fmt.Errorf("parameter {%s} has no value", name)
}

// A binder copies the parts of a program, putting values for parameters.
type binder struct {
	values map[string]Term
	err    error // the first failure
}

func (b *binder) condition(c condition) condition {
	return condition{c.kind, mapSlice(c.queries, b.rule)}
}

func (b *binder) rule(r rule) rule {
	return rule{b.predicate(r.head), mapSlice(r.body, b.predicate), mapSlice(r.exprs, b.expr), r.scopes}
}

func (b *binder) predicate(p predicate) predicate {
	return predicate{p.name, mapSlice(p.terms, b.term)}
}

func (b *binder) expr(e *expr) *expr {
	if e == nil {
		return nil
	}
	bound := *e
	bound.term, bound.left, bound.right = b.term(e.term), b.expr(e.left), b.expr(e.right)
	return &bound
}

func (b *binder) term(t Term) Term {
	if t.kind == kindParam {
		return b.values[t.text]
	}
	if len(t.items) == 0 {
		return t
	}
	bound, err := newCollection(t.kind, mapSlice(t.items, b.term))
	if b.err == nil {
		b.err = err
	}
	return bound
}

func mapSlice[T, U any](in []T, f func(T) U) []U {
	out := make([]U, len(in))
	for i, v := range in {
		out[i] = f(v)
	}
	return out
}
