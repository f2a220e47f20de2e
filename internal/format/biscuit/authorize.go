package biscuit

import (
	"errors"
	"fmt"
)

// Options adjust an authorization. The zero value suits most servers.
type Options struct {
	// Budget is the number of steps allowed. Zero means [DefaultBudget].
	Budget int
	// Functions holds the methods that Datalog can call as .extern::name().
	Functions map[string]Function
}

// A Function is a method that the host lends to Datalog. Its arguments are the
// receiver and at most one more. The budget pays only for their size, and any
// token can call it, so it should be quick and have no effects.
type Function func(args ...Term) (Term, error)

// Authorize decides a request, which the authorizer describes with its facts.
// It returns nil if all checks of the token and of the authorizer pass, and
// the first of the authorizer's policies that matches is an allow policy.
//
// Otherwise the error matches [ErrDenied] or [ErrOverBudget], or neither if
// the caller has left a parameter of the authorizer unbound.
func (v *Verified) Authorize(authorizer *Program, opts Options) error {
	if len(authorizer.params) > 0 {
		return unboundError(authorizer.params[0])
	}
	verdict, err := newWorld(v.token.blocks, authorizer, opts).decide()
	switch {
	case errors.Is(err, ErrOverBudget):
		return err
	case err != nil:
		return fmt.Errorf("%w: %w", ErrDenied, err)
	case verdict.policy == noPolicy:
		return &DeniedError{Checks: verdict.failed}
	}
	if policy := authorizer.policies[verdict.policy]; policy.kind != allowIf || len(verdict.failed) > 0 {
		return &DeniedError{Checks: verdict.failed, Policy: policy.String()}
	}
	return nil
}

const noPolicy = -1

// A verdict is the outcome of an evaluation that ran to its end.
type verdict struct {
	failed []FailedCheck
	policy int // index of the first policy that matched, or noPolicy
}

// decide derives all facts, then tries the checks, then the policies.
func (w *world) decide() (verdict, error) {
	if err := w.saturate(); err != nil {
		return verdict{}, err
	}
	var failed []FailedCheck
	for _, src := range w.sources {
		for i, check := range src.code.checks {
			ok, err := w.holds(src, check)
			if err != nil {
				return verdict{}, err
			}
			if !ok {
				failed = append(failed, FailedCheck{src.block, i, check.String()})
			}
		}
	}
	authorizer := w.sources[0]
	for i, policy := range authorizer.code.policies {
		if ok, err := w.holds(authorizer, policy); ok || err != nil {
			return verdict{failed, i}, err
		}
	}
	return verdict{failed, noPolicy}, nil
}

// holds reports whether a check passes, or a policy matches.
func (w *world) holds(src source, c condition) (bool, error) {
	test := w.someMatch
	if c.kind == checkAll {
		test = w.everyMatch
	}
	for _, query := range c.queries {
		if ok, err := test(src, query); ok || err != nil {
			return c.kind != rejectIf, err
		}
	}
	return c.kind == rejectIf, nil
}

// someMatch reports whether a match of the query's body satisfies its
// expressions.
func (w *world) someMatch(src source, query rule) (bool, error) {
	found := false
	err := w.match(src, query, func(origin) (more bool, err error) {
		found, err = w.satisfies(query.exprs)
		return !found, err
	})
	return found, err
}

// everyMatch reports whether the query's body has matches, and all of them
// satisfy its expressions.
func (w *world) everyMatch(src source, query rule) (bool, error) {
	all := false
	err := w.match(src, query, func(origin) (more bool, err error) {
		all, err = w.satisfies(query.exprs)
		return all, err
	})
	return all, err
}
