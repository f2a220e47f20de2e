package biscuit

import (
	"errors"
	"fmt"
)

// The three ways in which a token is refused. Match them with [errors.Is].
var (
	// ErrUnverifiable means that a token is malformed, exceeds a limit on its
	// shape, or is not signed by the root key.
	ErrUnverifiable = errors.New("token cannot be verified")

	// ErrDenied means that a genuine token does not allow the request. The
	// error is a [*DeniedError], unless an expression could not be evaluated.
	ErrDenied = errors.New("not allowed")

	// ErrOverBudget means that evaluation ran out of steps, or of room for
	// facts, before it reached a verdict.
	ErrOverBudget = errors.New("evaluation is over budget")
)

// ErrSealed is the result of attenuating or sealing a sealed token.
var ErrSealed = errors.New("token is sealed")

// A DeniedError says which checks or policy refused a request.
type DeniedError struct {
	// Checks lists the failed checks: the authorizer's, then each block's.
	Checks []FailedCheck
	// Policy is the text of the first policy that matched, or empty if none
	// did. It is an allow policy only if some check failed.
	Policy string
}

// Error names the first cause of the denial. It cuts long checks short,
// since their text comes from the token's holder.
func (e *DeniedError) Error() string {
	switch {
	case len(e.Checks) > 0:
		return fmt.Sprintf("%v: failed: %.200s", ErrDenied, e.Checks[0].Code)
	case e.Policy != "":
		return fmt.Sprintf("%v: matched: %.200s", ErrDenied, e.Policy)
	default:
		return fmt.Sprintf("%v: no policy matched", ErrDenied)
	}
}

// Unwrap returns [ErrDenied].
func (e *DeniedError) Unwrap() error { return ErrDenied }

// AuthorizerBlock stands for the authorizer's program in [FailedCheck].
const AuthorizerBlock = -1

// A FailedCheck is a check that a request did not pass.
type FailedCheck struct {
	Block int    // index of the block, or AuthorizerBlock
	Index int    // index among the checks of that block
	Code  string // the check as Datalog
}

// A SyntaxError is a mistake in Datalog text.
type SyntaxError struct {
	Line    int // counted from 1
	Column  int // counted from 1, in characters
	Message string
}

// Error gives the position, then the mistake.
func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}
