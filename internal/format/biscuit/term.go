package biscuit

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A kind is the type of a term. Terms of different kinds sort in this order.
type kind uint8

const (
	kindNull kind = iota
	kindInteger
	kindString
	kindDate
	kindBytes
	kindBool
	kindSet
	kindArray
	kindMap
	kindVariable
	kindParam
)

// String returns the name that Datalog's type method gives the kind.
func (k kind) String() string {
	return [...]string{
		"null", "integer", "string", "date", "bytes", "bool",
		"set", "array", "map", "variable", "parameter",
	}[k]
}

// A Term is a Datalog value. The zero Term is null.
type Term struct {
	kind kind
	// num holds an integer, a boolean as 0 or 1, the bits of a date's
	// unsigned seconds, or the slot of a resolved variable.
	num int64
	// text holds a string, bytes, or the name of a variable or parameter.
	text string
	// items holds the elements of an array, those of a set in sorted order,
	// or the entries of a map as [key, value] arrays sorted by key.
	items []Term
	// itemsCost is the sum of the items' costs.
	itemsCost int64
}

// Null returns the term for an absent value.
func Null() Term { return Term{} }

// Integer returns n as a term.
func Integer(n int64) Term { return Term{kind: kindInteger, num: n} }

// String returns s as a term. Only valid UTF-8 can be put in a token.
func String(s string) Term { return Term{kind: kindString, text: s} }

// Bytes returns a copy of b as a term.
func Bytes(b []byte) Term { return Term{kind: kindBytes, text: string(b)} }

// Date returns t, rounded down to a second, as a term. Dates begin with 1970;
// an earlier t becomes the first date.
func Date(t time.Time) Term { return Term{kind: kindDate, num: max(t.Unix(), 0)} }

// Bool returns b as a term.
func Bool(b bool) Term {
	if b {
		return Term{kind: kindBool, num: 1}
	}
	return Term{kind: kindBool}
}

// Equal reports whether t and u have the same type and value.
func (t Term) Equal(u Term) bool { return compare(t, u) == 0 }

// collection wraps items that are known to be valid and in order.
func collection(k kind, items []Term) Term {
	return Term{kind: k, items: items, itemsCost: totalCost(items)}
}

// newCollection checks and orders the items of a set, array or map. It takes
// ownership of the slice.
func newCollection(k kind, items []Term) (Term, error) {
	if slices.ContainsFunc(items, func(t Term) bool { return t.kind == kindVariable }) {
		return Term{}, errors.New("a set, array or map cannot hold a variable")
	}
	switch k {
	case kindSet:
		return newSet(items)
	case kindMap:
		return newMap(items)
	default:
		return collection(k, items), nil
	}
}

func newSet(items []Term) (Term, error) {
	items = sortedSet(items)
	for _, item := range items {
		if item.kind == kindSet {
			return Term{}, errors.New("a set cannot hold a set")
		}
		// Parameters sort last, and are checked when they are bound.
		if item.kind != items[0].kind && item.kind != kindParam {
			return Term{}, fmt.Errorf("a set cannot hold both %v and %v", items[0].kind, item.kind)
		}
	}
	return collection(kindSet, items), nil
}

func newMap(entries []Term) (Term, error) {
	slices.SortFunc(entries, compareKeys)
	for i, entry := range entries {
		key := entry.items[0]
		if key.kind != kindInteger && key.kind != kindString && key.kind != kindParam {
			return Term{}, fmt.Errorf("a map key must be integer or string, not %v", key.kind)
		}
		if i > 0 && compareKeys(entries[i-1], entry) == 0 {
			return Term{}, fmt.Errorf("map has the key %.40v twice", key)
		}
	}
	return collection(kindMap, entries), nil
}

// sortedSet sorts items in place and drops the duplicates.
func sortedSet(items []Term) []Term {
	slices.SortFunc(items, compare)
	return slices.CompactFunc(items, Term.Equal)
}

// compare orders all terms: by kind, then by value.
func compare(a, b Term) int {
	if a.kind != b.kind {
		return cmp.Compare(a.kind, b.kind)
	}
	switch a.kind {
	case kindDate:
		return cmp.Compare(uint64(a.num), uint64(b.num))
	case kindString, kindBytes, kindVariable, kindParam:
		return strings.Compare(a.text, b.text)
	case kindSet, kindArray, kindMap:
		return slices.CompareFunc(a.items, b.items, compare)
	default:
		return cmp.Compare(a.num, b.num)
	}
}

// compareKeys orders the entries of a map.
func compareKeys(a, b Term) int { return compare(a.items[0], b.items[0]) }

// lookup finds the value of key in the map t.
func (t Term) lookup(key Term) (Term, bool) {
	i, ok := slices.BinarySearchFunc(t.items, key, func(entry, key Term) int {
		return compare(entry.items[0], key)
	})
	if !ok {
		return Null(), false
	}
	return t.items[i].items[1], true
}

// has reports whether the set t holds item.
func (t Term) has(item Term) bool {
	_, ok := slices.BinarySearchFunc(t.items, item, compare)
	return ok
}

// appendIdentity appends bytes that two values share only if they are equal.
func (t Term) appendIdentity(b []byte) []byte {
	b = append(b, byte(t.kind))
	b = binary.AppendVarint(b, t.num)
	b = binary.AppendUvarint(b, uint64(len(t.text)))
	b = append(b, t.text...)
	b = binary.AppendUvarint(b, uint64(len(t.items)))
	for _, item := range t.items {
		b = item.appendIdentity(b)
	}
	return b
}

func (t Term) isCollection() bool {
	return t.kind == kindSet || t.kind == kindArray || t.kind == kindMap
}
