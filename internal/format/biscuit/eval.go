package biscuit

import (
	"errors"
	"fmt"
)

// An evaluator computes expressions under a budget. A term that comes with an
// error has no meaning.
type evaluator struct {
	budget    budget
	values    []Term // of the variables in scope, by slot
	functions map[string]Function
	patterns  map[string]pattern // compiled so far, by their text
}

// value returns t, or its value if it is a variable.
func (ev *evaluator) value(t Term) Term {
	if t.kind == kindVariable {
		return ev.values[t.num]
	}
	return t
}

// satisfies reports whether all the expressions are true.
func (ev *evaluator) satisfies(exprs []*expr) (bool, error) {
	for _, e := range exprs {
		if ok, err := ev.truth(e); !ok || err != nil {
			return false, err
		}
	}
	return true, nil
}

// truth evaluates an expression that must be boolean.
func (ev *evaluator) truth(e *expr) (bool, error) {
	t, err := ev.eval(e)
	if err != nil {
		return false, err
	}
	if t.kind != kindBool {
		return false, errType
	}
	return t.num != 0, nil
}

func (ev *evaluator) eval(e *expr) (Term, error) {
	if err := ev.budget.spend(1); err != nil {
		return Term{}, err
	}
	switch e.op {
	case opTerm:
		return ev.value(e.term), nil
	case opNot:
		ok, err := ev.truth(e.left)
		return Bool(!ok), err
	case opAnd, opOr:
		ok, err := ev.truth(e.left)
		if err == nil && ok == (e.op == opAnd) {
			ok, err = ev.truth(e.right)
		}
		return Bool(ok), err
	case opAll, opAny:
		return ev.quantify(e)
	case opTryOr:
		return ev.tryOr(e)
	default:
		return ev.operate(e)
	}
}

// operate evaluates an operation that needs the values of all its operands.
func (ev *evaluator) operate(e *expr) (Term, error) {
	a, err := ev.eval(e.left)
	if err != nil {
		return Term{}, err
	}
	if e.op == opExternUnary {
		return ev.call(e.name, a)
	}
	if !e.op.isBinary() {
		return unaryOp(e.op, a)
	}
	b, err := ev.eval(e.right)
	if err != nil {
		return Term{}, err
	}
	switch e.op {
	case opExternBinary:
		return ev.call(e.name, a, b)
	case opMatches:
		return ev.matches(a, b)
	}
	if err := ev.budget.spend(binaryCost(e.op, a, b)); err != nil {
		return Term{}, err
	}
	return binaryOp(e.op, a, b)
}

// quantify evaluates all or any, stopping at the first item that decides.
func (ev *evaluator) quantify(e *expr) (Term, error) {
	t, err := ev.eval(e.left)
	if err != nil {
		return Term{}, err
	}
	if !t.isCollection() {
		return Term{}, errType
	}
	decisive, slot := e.op == opAny, len(ev.values)
	for _, item := range t.items {
		ev.values = append(ev.values, item)
		ok, err := ev.truth(e.right)
		ev.values = ev.values[:slot]
		if ok == decisive || err != nil {
			return Bool(ok), err
		}
	}
	return Bool(!decisive), nil
}

// tryOr evaluates the fallback first, whose errors it does not catch. Nor does
// it catch the end of the budget.
func (ev *evaluator) tryOr(e *expr) (Term, error) {
	fallback, err := ev.eval(e.right)
	if err != nil {
		return Term{}, err
	}
	t, err := ev.eval(e.left)
	if err == nil || errors.Is(err, ErrOverBudget) {
		return t, err
	}
	return fallback, nil
}

// callCost pays for calling a host's function and for describing its failure.
const callCost = 16

func (ev *evaluator) call(name string, args ...Term) (Term, error) {
	if err := ev.budget.spend(callCost + textCost(name) + totalCost(args)); err != nil {
		return Term{}, err
	}
	f := ev.functions[name]
	if f == nil {
		return Term{}, fmt.Errorf("unknown function %.40q", name)
	}
	t, err := f(args...)
	if err != nil {
		return Term{}, fmt.Errorf("function %q: %w", name, err)
	}
	return t, nil
}
