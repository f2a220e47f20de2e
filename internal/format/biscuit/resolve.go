package biscuit

import "fmt"

// slots maps the variables in scope to their indexes in the evaluator's stack
// of values. They are numbered in the order in which evaluation meets them:
// first those of the body, left to right, then those of enclosing closures.
type slots map[string]int64

// resolve writes its slot into each variable of r, which must not be shared
// yet. It fails if a variable would have no value, or shadows another.
func (r rule) resolve() error {
	s := slots{}
	for _, p := range r.body {
		for i, t := range p.terms {
			if t.kind != kindVariable {
				continue
			}
			if _, ok := s[t.text]; !ok {
				s[t.text] = int64(len(s))
			}
			p.terms[i].num = s[t.text]
		}
	}
	for i := range r.head.terms {
		if err := s.resolveTerm(&r.head.terms[i]); err != nil {
			return err
		}
	}
	for _, e := range r.exprs {
		if err := s.resolveExpr(e); err != nil {
			return err
		}
	}
	return nil
}

func (s slots) resolveTerm(t *Term) error {
	if t.kind != kindVariable {
		return nil
	}
	slot, ok := s[t.text]
	if !ok {
		return fmt.Errorf("variable %.40v appears in no predicate of the body", *t)
	}
	t.num = slot
	return nil
}

func (s slots) resolveExpr(e *expr) error {
	if e.op == opTerm {
		return s.resolveTerm(&e.term)
	}
	if err := s.resolveExpr(e.left); err != nil || e.right == nil {
		return err
	}
	if e.op.bindsVariable() {
		if _, ok := s[e.name]; ok {
			return fmt.Errorf("variable %.40v shadows another", Term{kind: kindVariable, text: e.name})
		}
		s[e.name] = int64(len(s))
		defer delete(s, e.name)
	}
	return s.resolveExpr(e.right)
}

// checkGround fails if p has a variable, and so cannot be a fact.
func checkGround(p predicate) error {
	for _, t := range p.terms {
		if t.kind == kindVariable {
			return fmt.Errorf("a fact cannot hold the variable %.40v", t)
		}
	}
	return nil
}
