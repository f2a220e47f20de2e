package biscuit

// version returns the oldest block version that can express p. Writing that
// version keeps a token readable by as many implementations as possible.
func (p *Program) version() int {
	v := scopesVersion(p.scopes)
	for _, f := range p.facts {
		v = max(v, termsVersion(f.terms))
	}
	for _, r := range p.rules {
		v = max(v, r.version())
	}
	for _, c := range p.checks {
		switch c.kind {
		case checkAll:
			v = max(v, datalog31)
		case rejectIf:
			v = max(v, datalog33)
		}
		for _, q := range c.queries {
			v = max(v, q.version())
		}
	}
	return v
}

func (r rule) version() int {
	v := max(scopesVersion(r.scopes), termsVersion(r.head.terms))
	for _, p := range r.body {
		v = max(v, termsVersion(p.terms))
	}
	for _, e := range r.exprs {
		v = max(v, e.version())
	}
	return v
}

func (e *expr) version() int {
	if e == nil {
		return datalog30
	}
	if e.op == opTerm {
		return termsVersion([]Term{e.term})
	}
	return max(operators[e.op].version, e.left.version(), e.right.version())
}

func termsVersion(terms []Term) int {
	for _, t := range terms {
		if t.kind == kindNull || t.kind == kindArray || t.kind == kindMap || termsVersion(t.items) == datalog33 {
			return datalog33
		}
	}
	return datalog30
}

func scopesVersion(scopes []scope) int {
	if len(scopes) > 0 {
		return datalog31
	}
	return datalog30
}
