package biscuit

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// lastDate is the last second that RFC 3339 can express, at the end of 9999.
const lastDate = 253402300799

// String returns p as Datalog, one statement to a line.
//
// The text is safe to show even if a stranger wrote the block: control
// characters are escaped, and names that the grammar does not allow are
// quoted, so that neither can pose as other code.
func (p *Program) String() string {
	var lines []string
	if len(p.scopes) > 0 {
		lines = append(lines, "trusting "+join(p.scopes))
	}
	lines = append(lines, mapSlice(p.facts, predicate.String)...)
	lines = append(lines, mapSlice(p.rules, rule.String)...)
	lines = append(lines, mapSlice(p.checks, condition.String)...)
	lines = append(lines, mapSlice(p.policies, condition.String)...)
	return strings.Join(append(lines, ""), ";\n")
}

// String returns f as Datalog.
func (f Fact) String() string { return f.predicate.String() }

func (p predicate) String() string { return predicateName(p.name) + "(" + join(p.terms) + ")" }

func (r rule) String() string { return r.head.String() + " <- " + r.queryString() }

func (r rule) queryString() string {
	parts := append(mapSlice(r.body, predicate.String), mapSlice(r.exprs, (*expr).String)...)
	if len(parts) == 0 {
		parts = []string{"true"}
	}
	s := strings.Join(parts, ", ")
	if len(r.scopes) > 0 {
		s += " trusting " + join(r.scopes)
	}
	return s
}

func (c condition) String() string {
	words := conditionWords[c.kind]
	return words[0] + " " + words[1] + " " + strings.Join(mapSlice(c.queries, rule.queryString), " or ")
}

func (s scope) String() string {
	switch s.kind {
	case scopeAuthority:
		return "authority"
	case scopePrevious:
		return "previous"
	default:
		return s.key.String()
	}
}

func (e *expr) String() string {
	var p printer
	p.expr(e)
	return p.String()
}

// String returns t as Datalog.
func (t Term) String() string {
	var p printer
	p.term(t)
	return p.String()
}

// A printer writes what can nest into one buffer, so that the time to report a
// failed check does not grow with its depth.
type printer struct{ strings.Builder }

func (p *printer) expr(e *expr) {
	info := operators[e.op]
	switch {
	case e.op == opTerm:
		p.term(e.term)
	case e.op == opParens:
		p.parenthesized(e.left)
	case e.op == opNot:
		p.WriteString(info.text)
		p.operand(e.left, precNot)
	case info.prec == precMethod:
		p.method(e)
	default:
		leftPrec := info.prec
		if info.prec == precCompare {
			leftPrec++
		}
		p.operand(e.left, leftPrec)
		p.WriteString(" " + info.text + " ")
		p.operand(e.right, info.prec+1)
	}
}

// operand prints e where only operators at least as tight as prec can stand.
// Parsed text has its own parentheses, but a decoded block need not.
func (p *printer) operand(e *expr, prec precedence) {
	if operators[e.op].prec < prec {
		p.parenthesized(e)
	} else {
		p.expr(e)
	}
}

func (p *printer) parenthesized(e *expr) {
	p.WriteString("(")
	p.expr(e)
	p.WriteString(")")
}

func (p *printer) method(e *expr) {
	p.operand(e.left, precMethod)
	p.WriteString("." + operators[e.op].text)
	if e.op.isExtern() {
		p.WriteString(safeName(e.name))
	}
	p.WriteString("(")
	if e.op.bindsVariable() {
		p.WriteString("$" + safeName(e.name) + " -> ")
	}
	if e.op.isBinary() {
		p.expr(e.right)
	}
	p.WriteString(")")
}

func (p *printer) term(t Term) {
	switch {
	case t.kind == kindSet && len(t.items) == 0:
		p.WriteString("{,}")
	case t.kind == kindSet:
		p.list("{", t.items, p.term, "}")
	case t.kind == kindArray:
		p.list("[", t.items, p.term, "]")
	case t.kind == kindMap:
		p.list("{", t.items, p.entry, "}")
	default:
		p.WriteString(scalarString(t))
	}
}

func (p *printer) list(opening string, items []Term, write func(Term), closing string) {
	p.WriteString(opening)
	for i, item := range items {
		if i > 0 {
			p.WriteString(", ")
		}
		write(item)
	}
	p.WriteString(closing)
}

func (p *printer) entry(entry Term) {
	p.term(entry.items[0])
	p.WriteString(": ")
	p.term(entry.items[1])
}

func scalarString(t Term) string {
	switch t.kind {
	case kindInteger:
		return strconv.FormatInt(t.num, 10)
	case kindString:
		return quote(t.text)
	case kindDate:
		if uint64(t.num) > lastDate {
			return fmt.Sprintf("<date %d>", uint64(t.num))
		}
		return time.Unix(t.num, 0).UTC().Format(time.RFC3339)
	case kindBytes:
		return bytesPrefix + hex.EncodeToString([]byte(t.text))
	case kindBool:
		return strconv.FormatBool(t.num != 0)
	case kindVariable:
		return "$" + safeName(t.text)
	case kindParam:
		return "{" + t.text + "}"
	default:
		return "null"
	}
}

func join[T fmt.Stringer](items []T) string {
	return strings.Join(mapSlice(items, T.String), ", ")
}

func predicateName(name string) string {
	if !startsWithLetter(name) {
		return quote(name)
	}
	return safeName(name)
}

func safeName(name string) string {
	if name == "" || leadingName(name) != name {
		return quote(name)
	}
	return name
}

func quote(s string) string {
	var b strings.Builder
	b.WriteByte('"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteByte('\\')
			b.WriteRune(r)
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\t' || unicode.IsGraphic(r):
			b.WriteRune(r)
		default:
			b.WriteString(`\u{` + strconv.FormatInt(int64(r), 16) + "}")
		}
	}
	b.WriteByte('"')
	return b.String()
}
