package biscuit

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A scanner is a position in Datalog text. It always rests on the first
// character of a token, or at the end.
//
// Its first error sticks, and moves it to the end of the text. There nothing
// more is accepted, so the parser unwinds without checking at every step.
type scanner struct {
	src string
	pos int
	err error
}

func (s *scanner) rest() string { return s.src[s.pos:] }

// failAt records a mistake at the byte offset pos.
func (s *scanner) failAt(pos int, format string, args ...any) {
	if s.err == nil {
		before := s.src[:pos]
		s.err = &SyntaxError{
			Line:    1 + strings.Count(before, "\n"),
			Column:  1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]),
			Message: fmt.Sprintf(format, args...),
		}
	}
	s.pos = len(s.src)
}

// check records err, if there is one, as a mistake at pos.
func (s *scanner) check(pos int, err error) {
	if err != nil {
		s.failAt(pos, "%v", err)
	}
}

// failExpecting records that the next token is not what the grammar needs.
func (s *scanner) failExpecting(want string) {
	found := "the end of the text"
	if name := s.peekName(); name != "" {
		found = fmt.Sprintf("%.40q", name)
	} else if s.rest() != "" {
		found = fmt.Sprintf("%.1q", s.rest())
	}
	s.failAt(s.pos, "expected %s, found %s", want, found)
}

// advance moves past n bytes, then past any space and comments.
func (s *scanner) advance(n int) {
	s.pos += n
	for {
		rest := strings.TrimLeft(s.rest(), " \t\r\n")
		s.pos = len(s.src) - len(rest)
		switch {
		case strings.HasPrefix(rest, "//"):
			comment, _, _ := strings.Cut(rest, "\n")
			s.pos += len(comment)
		case strings.HasPrefix(rest, "/*"):
			comment, _, closed := strings.Cut(rest[len("/*"):], "*/")
			if !closed {
				s.failAt(s.pos, "comment is not closed")
				return
			}
			s.pos += len("/*") + len(comment) + len("*/")
		default:
			return
		}
	}
}

// accept moves past the given punctuation if it comes next.
func (s *scanner) accept(punctuation string) bool {
	if !strings.HasPrefix(s.rest(), punctuation) {
		return false
	}
	s.advance(len(punctuation))
	return true
}

func (s *scanner) expect(punctuation string) {
	if !s.accept(punctuation) {
		s.failExpecting(quote(punctuation))
	}
}

// acceptWords moves past the given words if all of them come next.
func (s *scanner) acceptWords(words ...string) bool {
	ahead := *s
	for _, word := range words {
		if ahead.peekName() != word {
			return false
		}
		ahead.advance(len(word))
	}
	*s = ahead
	return true
}

func (s *scanner) peekName() string { return leadingName(s.rest()) }

// name moves past the name that comes next, if any, and returns it.
func (s *scanner) name() string {
	name := s.peekName()
	s.advance(len(name))
	return name
}

// atPredicate reports whether a name and an opening parenthesis come next.
func (s *scanner) atPredicate() bool {
	ahead := *s
	return startsWithLetter(ahead.name()) && ahead.accept("(")
}

// leadingName returns the longest prefix of s that a name could consist of.
func leadingName(s string) string {
	rest := strings.TrimLeftFunc(s, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == ':'
	})
	return s[:len(s)-len(rest)]
}

func startsWithLetter(s string) bool {
	r, _ := utf8.DecodeRuneInString(s)
	return unicode.IsLetter(r)
}
