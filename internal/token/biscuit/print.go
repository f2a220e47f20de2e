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
	info := operators[e.op]
	switch {
	case e.op == opTerm:
		return e.term.String()
	case e.op == opParens:
		return "(" + e.left.String() + ")"
	case e.op == opNot:
		return info.text + e.left.operand(precNot)
	case info.prec == precMethod:
		return e.left.operand(precMethod) + "." + e.call()
	case info.prec == precCompare:
		return e.left.operand(info.prec+1) + " " + info.text + " " + e.right.operand(info.prec+1)
	default:
		return e.left.operand(info.prec) + " " + info.text + " " + e.right.operand(info.prec+1)
	}
}

// operand prints e where only operators at least as tight as prec can stand.
// Parsed text has its own parentheses, but a decoded block need not.
func (e *expr) operand(prec precedence) string {
	if operators[e.op].prec < prec {
		return "(" + e.String() + ")"
	}
	return e.String()
}

// call prints the part of a method call that follows the dot.
func (e *expr) call() string {
	method := operators[e.op].text
	if e.op.isExtern() {
		method += safeName(e.name)
	}
	switch {
	case e.right == nil:
		return method + "()"
	case e.op.bindsVariable():
		return method + "($" + safeName(e.name) + " -> " + e.right.String() + ")"
	default:
		return method + "(" + e.right.String() + ")"
	}
}

// String returns t as Datalog.
func (t Term) String() string {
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
	case kindSet:
		if len(t.items) == 0 {
			return "{,}"
		}
		return "{" + join(t.items) + "}"
	case kindArray:
		return "[" + join(t.items) + "]"
	case kindMap:
		return "{" + strings.Join(mapSlice(t.items, entryString), ", ") + "}"
	case kindVariable:
		return "$" + safeName(t.text)
	case kindParam:
		return "{" + t.text + "}"
	default:
		return "null"
	}
}

func entryString(entry Term) string {
	return entry.items[0].String() + ": " + entry.items[1].String()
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
			fmt.Fprintf(&b, `\u{%x}`, r)
		}
	}
	b.WriteByte('"')
	return b.String()
}
