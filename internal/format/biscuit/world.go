package biscuit

import (
	"cmp"
	"encoding/binary"
	"fmt"
)

var errTooManyFacts = fmt.Errorf("%w: more than %d facts", ErrOverBudget, maxFacts)

// A world is the state of one authorization. It only reads the programs that
// it runs, so they can be shared.
type world struct {
	evaluator
	sources   []source               // the authorizer, then the blocks
	facts     map[string][]knownFact // by name
	factCount int
	derived   map[string]bool // identities of the facts that rules have added
}

type knownFact struct {
	terms  []Term
	origin origin
}

func newWorld(blocks []Block, authorizer *Program, opts Options) *world {
	sources := make([]source, 0, 1+len(blocks))
	sources = append(sources, source{code: authorizer, block: AuthorizerBlock})
	for i, b := range blocks {
		sources = append(sources, source{b.Code, i, b.ThirdParty})
	}
	return &world{
		evaluator: evaluator{budget: budget(cmp.Or(opts.Budget, DefaultBudget)), functions: opts.Functions},
		sources:   sources,
		facts:     make(map[string][]knownFact),
		derived:   make(map[string]bool),
	}
}

// saturate loads the stated facts, and applies the rules until they add no more.
func (w *world) saturate() error {
	for _, src := range w.sources {
		for _, f := range src.code.facts {
			if err := w.add(f, originOf(src.block)); err != nil {
				return err
			}
		}
	}
	for before := -1; before != w.factCount; {
		before = w.factCount
		for _, src := range w.sources {
			for _, r := range src.code.rules {
				if err := w.apply(src, r); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (w *world) add(fact predicate, from origin) error {
	if w.factCount == maxFacts {
		return errTooManyFacts
	}
	if err := w.budget.spend(textCost(fact.name)); err != nil {
		return err
	}
	w.factCount++
	w.facts[fact.name] = append(w.facts[fact.name], knownFact{fact.terms, from})
	return nil
}

// apply adds what one rule derives from the present facts.
func (w *world) apply(src source, r rule) error {
	return w.match(src, r, func(from origin) (more bool, err error) {
		ok, err := w.satisfies(r.exprs)
		if ok {
			err = w.derive(r.head, from|originOf(src.block))
		}
		return true, err
	})
}

// derive adds head with the present values of its variables, unless a rule has
// already added that fact with the same origin.
func (w *world) derive(head predicate, from origin) error {
	terms := mapSlice(head.terms, w.value)
	// The terms are read to make their identity, which is read again to hash it.
	if err := w.budget.spend(2 * (textCost(head.name) + totalCost(terms))); err != nil {
		return err
	}
	identity := binary.AppendUvarint(nil, uint64(from))
	identity = String(head.name).appendIdentity(identity)
	identity = collection(kindArray, terms).appendIdentity(identity)
	if w.derived[string(identity)] {
		return nil
	}
	w.derived[string(identity)] = true
	return w.add(predicate{head.name, terms}, from)
}

// A visitor is called for a match of a rule's body, while the rule's variables
// have their values, with the origin of the facts that matched.
type visitor func(from origin) (more bool, err error)

// match visits the combinations of trusted facts that match the body of r.
func (w *world) match(src source, r rule, visit visitor) error {
	trusted, err := w.trusted(src, r)
	if err != nil {
		return err
	}
	w.values = w.values[:0]
	_, err = w.join(r.body, trusted, 0, visit)
	return err
}

// join extends a partial match, which has the origin from, over the rest of a
// body. Facts that are derived meanwhile may be left for the next round.
func (w *world) join(body []predicate, trusted, from origin, visit visitor) (more bool, err error) {
	if len(body) == 0 {
		if err := w.budget.spend(1); err != nil {
			return false, err
		}
		return visit(from)
	}
	pattern, bound := body[0], len(w.values)
	candidates := w.facts[pattern.name]
	if err := w.budget.spend(textCost(pattern.name) + int64(len(candidates))); err != nil {
		return false, err
	}
	for _, f := range candidates {
		if f.origin&^trusted != 0 || len(f.terms) != len(pattern.terms) {
			continue
		}
		w.values = w.values[:bound]
		ok, err := w.unify(pattern.terms, f.terms)
		if err != nil {
			return false, err
		}
		if !ok {
			continue
		}
		if more, err := w.join(body[1:], trusted, from|f.origin, visit); !more || err != nil {
			return false, err
		}
	}
	return true, nil
}

// unify reports whether terms fit the pattern, and gives values to the
// variables that occur there for the first time.
func (w *world) unify(pattern, terms []Term) (bool, error) {
	for i, want := range pattern {
		if want.kind == kindVariable && want.num == int64(len(w.values)) {
			w.values = append(w.values, terms[i])
			if err := w.budget.spend(1); err != nil {
				return false, err
			}
			continue
		}
		want = w.value(want)
		if err := w.budget.spend(min(want.cost(), terms[i].cost())); err != nil {
			return false, err
		}
		if !want.Equal(terms[i]) {
			return false, nil
		}
	}
	return true, nil
}
