package biscuit

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// bytesPrefix begins a literal byte string.
const bytesPrefix = "hex:"

var (
	integerPattern = regexp.MustCompile(`^-?\d+`)
	datePattern    = regexp.MustCompile(`^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)`)
	// A day alone would otherwise be read as two subtractions.
	dayPattern    = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
	escapePattern = regexp.MustCompile(`^\\u\{([[:xdigit:]]{1,6})\}`)

	namedTerms = map[string]Term{"true": Bool(true), "false": Bool(false), "null": Null()}

	errTermDepth = fmt.Errorf("term is more than %d levels deep", maxTermDepth)
)

// terms reads a list of terms, which may be empty, and its closing bracket.
func (p *parser) terms(closing string) []Term {
	if p.accept(closing) {
		return nil
	}
	var terms []Term
	for more := true; more; more = p.accept(",") {
		terms = append(terms, p.term())
	}
	p.expect(closing)
	return terms
}

func (p *parser) term() Term {
	rest := p.rest()
	if name, ok := leadingParam(rest); ok {
		p.advance(len("{") + len(name) + len("}"))
		p.program.params = append(p.program.params, name)
		return Term{kind: kindParam, text: name}
	}
	if t, ok := namedTerms[p.peekName()]; ok {
		p.name()
		return t
	}
	switch {
	case strings.HasPrefix(rest, "$"):
		return p.variable()
	case strings.HasPrefix(rest, `"`):
		return p.string()
	case strings.HasPrefix(rest, "[") || strings.HasPrefix(rest, "{"):
		return p.collection()
	case strings.HasPrefix(rest, bytesPrefix):
		return p.bytes()
	case dayPattern.MatchString(rest):
		return p.date()
	case integerPattern.MatchString(rest):
		return p.integer()
	default:
		p.failExpecting("a term")
		return Null()
	}
}

// leadingParam returns the name if s begins with {name}, and that is not a
// set of one element, as {true} is.
func leadingParam(s string) (string, bool) {
	inside, ok := strings.CutPrefix(s, "{")
	name := leadingName(inside)
	_, isTerm := namedTerms[name]
	return name, ok && startsWithLetter(name) && strings.HasPrefix(inside[len(name):], "}") &&
		!isTerm && !strings.HasPrefix(name, bytesPrefix)
}

func (p *parser) variable() Term {
	rest, ok := strings.CutPrefix(p.rest(), "$")
	name := leadingName(rest)
	if !ok || name == "" {
		p.failExpecting("a variable")
		return Null()
	}
	p.advance(len("$") + len(name))
	return Term{kind: kindVariable, text: name}
}

func (p *parser) integer() Term {
	start, text := p.pos, integerPattern.FindString(p.rest())
	p.advance(len(text))
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		p.failAt(start, "integer does not fit in 64 bits")
	}
	return Integer(n)
}

func (p *parser) date() Term {
	start, text := p.pos, datePattern.FindString(p.rest())
	p.advance(len(text))
	t, err := time.Parse(time.RFC3339, text)
	if err != nil || t.Unix() < 0 || t.Unix() > lastDate {
		p.failAt(start, "expected a date from 1970 to 9999, such as 2030-01-31T12:00:00Z")
	}
	return Date(t)
}

func (p *parser) bytes() Term {
	start := p.pos
	b, err := hex.DecodeString(strings.TrimPrefix(p.name(), bytesPrefix))
	if err != nil {
		p.failAt(start, "expected pairs of hexadecimal digits after %q", bytesPrefix)
	}
	return Bytes(b)
}

func (p *parser) string() Term {
	start := p.pos
	p.pos += len(`"`)
	var b strings.Builder
	for p.rest() != "" {
		r, size := utf8.DecodeRuneInString(p.rest())
		switch {
		case r == '"':
			p.advance(size)
			return String(b.String())
		case r == '\\':
			b.WriteRune(p.escape())
		case r == utf8.RuneError && size == 1:
			p.failAt(p.pos, "string is not valid UTF-8")
		default:
			b.WriteRune(r)
			p.pos += size
		}
	}
	p.failAt(start, "string is not closed")
	return Null()
}

// escape reads a backslash and what follows it.
func (p *parser) escape() rune {
	rest := p.rest()
	switch rest[:min(2, len(rest))] {
	case `\"`, `\\`:
		p.pos += 2
		return rune(rest[1])
	case `\n`:
		p.pos += 2
		return '\n'
	}
	if m := escapePattern.FindStringSubmatch(rest); m != nil {
		if n, err := strconv.ParseInt(m[1], 16, 32); err == nil && utf8.ValidRune(rune(n)) {
			p.pos += len(m[0])
			return rune(n)
		}
	}
	p.failAt(p.pos, `expected one of the escapes \", \\, \n and \u{1f}`)
	return utf8.RuneError
}

// collection reads an array, a set or a map.
func (p *parser) collection() Term {
	start := p.pos
	if p.termDepth == maxTermDepth {
		p.check(start, errTermDepth)
		return Null()
	}
	p.termDepth++
	defer func() { p.termDepth-- }()

	k := kindArray
	var items []Term
	if p.accept("[") {
		items = p.terms("]")
	} else {
		k, items = p.setOrMap()
	}
	if p.err != nil {
		return Null()
	}
	t, err := newCollection(k, items)
	p.check(start, err)
	return t
}

// setOrMap reads items in braces. A colon after the first term makes it a map.
func (p *parser) setOrMap() (kind, []Term) {
	p.expect("{")
	if p.accept("}") {
		return kindMap, nil
	}
	if p.accept(",") {
		p.expect("}")
		return kindSet, nil
	}
	k, items := kindSet, []Term(nil)
	for more := true; more; more = p.accept(",") {
		start := p.pos
		item := p.term()
		if len(items) == 0 && strings.HasPrefix(p.rest(), ":") {
			k = kindMap
		}
		if k == kindMap {
			p.expect(":")
			var err error
			item, err = newCollection(kindArray, []Term{item, p.term()})
			p.check(start, err)
		}
		items = append(items, item)
	}
	p.expect("}")
	return k, items
}
