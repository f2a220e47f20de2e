package community

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Errors of input that many operations take.
var (
	ErrBadExpiry = NewError(Invalid, "bad_expiry", "expires", "the expiry must lie in the future")
	ErrTooLong   = NewError(Invalid, "too_long", "", "the text has %d characters, and %d is the most")
	ErrNotText   = NewError(Invalid, "not_text", "", "the text has control characters, or is not UTF-8")
	ErrRequired  = NewError(Invalid, "required", "", "this must not be empty")
	ErrChoice    = NewError(Invalid, "choice", "", "%.40q is not one of: %s")
)

// CleanLine returns one line of a user's text without the space around it.
func CleanLine(field, text string, limit int) (string, error) {
	return clean(field, strings.TrimSpace(text), limit, "")
}

func clean(field, text string, limit int, allowedControls string) (string, error) {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsControl(r) && !strings.ContainsRune(allowedControls, r)
	}) {
		return "", ErrNotText.At(field)
	}
	if n := utf8.RuneCountInString(text); n > limit {
		return "", ErrTooLong.At(field).With(n, limit)
	}
	return text, nil
}

func checkChoice[T ~string](field string, value T, choices []T) error {
	if slices.Contains(choices, value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return ErrChoice.At(field).With(value, strings.Join(names, ", "))
}

// ExpiryAfter returns the first whole second by which lifetime will have passed, or
// for 0 the zero time.
func ExpiryAfter(lifetime time.Duration) (time.Time, error) {
	switch {
	case lifetime < 0:
		return time.Time{}, ErrBadExpiry
	case lifetime == 0:
		return time.Time{}, nil
	}
	return time.Now().UTC().Add(lifetime).Add(time.Second - 1).Truncate(time.Second), nil
}
