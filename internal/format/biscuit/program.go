package biscuit

import (
	"slices"
	"time"
)

// A Program is parsed Datalog: the content of a block, or an authorizer with
// its policies. The zero Program is empty and ready to use.
type Program struct {
	scopes   []scope // for the rules that have none of their own
	facts    []predicate
	rules    []rule
	checks   []condition
	policies []condition
	params   []string // sorted names of the unbound parameters
}

// A Fact is a name with values, such as right("file", "read").
type Fact struct{ predicate predicate }

// NewFact returns the fact name(terms...).
func NewFact(name string, terms ...Term) Fact {
	return Fact{predicate{name, slices.Clone(terms)}}
}

// With returns a program that has the given facts as well as all of p.
func (p *Program) With(facts ...Fact) *Program {
	q := *p
	q.facts = make([]predicate, 0, len(p.facts)+len(facts))
	q.facts = append(q.facts, p.facts...)
	for _, f := range facts {
		q.facts = append(q.facts, f.predicate)
	}
	return &q
}

// Require returns p with the check that the authorizer states the fact name(v)
// for one of the values, of which there must be at least one.
func (p *Program) Require(name string, values ...Term) *Program {
	check := condition{kind: checkIf}
	for _, v := range values {
		check.queries = append(check.queries, rule{body: []predicate{{name, []Term{v}}}})
	}
	return p.withCheck(check)
}

var expiry = MustParse("check if time($time), $time < {end}")

// Until returns p with the usual check for an expiry: that the authorizer's
// time(…) lies before end.
func (p *Program) Until(end time.Time) *Program {
	b := binder{values: map[string]Term{"end": Date(end)}}
	return p.withCheck(b.condition(expiry.checks[0]))
}

func (p *Program) withCheck(check condition) *Program {
	q := *p
	q.checks = append(slices.Clip(p.checks), check)
	return &q
}

// A predicate is a fact whose terms may be variables.
type predicate struct {
	name  string
	terms []Term
}

// A rule derives its head from each combination of trusted facts that matches
// its body and satisfies its expressions. A query is a rule with a zero head.
type rule struct {
	head   predicate
	body   []predicate
	exprs  []*expr
	scopes []scope
}

// A condition is a check or a policy: queries joined by "or".
type condition struct {
	kind    conditionKind
	queries []rule
}

// A conditionKind is the two words that open a condition.
type conditionKind uint8

const (
	// Checks, numbered as on the wire.
	checkIf conditionKind = iota
	checkAll
	rejectIf

	// Policies, which no token holds.
	allowIf
	denyIf
)

var conditionWords = [...][2]string{
	checkIf:  {"check", "if"},
	checkAll: {"check", "all"},
	rejectIf: {"reject", "if"},
	allowIf:  {"allow", "if"},
	denyIf:   {"deny", "if"},
}

// A scope is one element of a "trusting" clause.
type scope struct {
	kind scopeKind
	key  PublicKey // for scopeKey
}

// A scopeKind says which blocks a scope trusts. The first two are numbered as
// on the wire.
type scopeKind uint8

const (
	scopeAuthority scopeKind = iota
	scopePrevious
	scopeKey
)
