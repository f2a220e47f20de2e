package community

import (
	"fmt"
)

// A Kind of error tells a handler which status to answer with.
type Kind int

// The kinds of error.
const (
	Invalid   Kind = iota // the input is wrong
	Forbidden             // the actor may not
	NotFound
	Conflict // the room's present state is against it
	Busy     // a rate limit; try again later
)

// An Error has a text that is safe to show to whoever asked.
type Error struct {
	Kind  Kind
	Code  string // stable; names the text in translations
	Field string // the input at fault, if it is one
	Args  []any  // fill the verbs of the text

	text string
}

func (e *Error) Error() string { return fmt.Sprintf(e.text, e.Args...) }

// Is matches errors by their code, whatever their arguments.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Code == e.Code
}

// With returns a copy that has the values for the verbs of its text.
func (e *Error) With(args ...any) *Error {
	filled := *e
	filled.Args = args
	return &filled
}

// At returns a copy that blames this field of the input.
func (e *Error) At(field string) *Error {
	copied := *e
	copied.Field = field
	return &copied
}

var allErrors []*Error

// NewError declares an error, and adds its English text to [Texts]. Call it only
// for a package's variables.
func NewError(kind Kind, code, field, text string) *Error {
	e := &Error{Kind: kind, Code: code, Field: field, text: text}
	allErrors = append(allErrors, e)
	return e
}

// Texts returns the English text of every error by its code, as a format for
// [Error.Args].
func Texts() map[string]string {
	texts := map[string]string{}
	for _, e := range allErrors {
		texts[e.Code] = e.text
	}
	return texts
}
