package biscuit

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

func arrayOf(items ...Term) Term { return collection(kindArray, items) }

func setOf(items ...Term) (Term, error) { return newCollection(kindSet, items) }

func mapOf(entries map[string]Term) Term {
	var items []Term
	for key, value := range entries {
		items = append(items, arrayOf(String(key), value))
	}
	return must.Get(newCollection(kindMap, items))
}

func TestTermConstructors(t *testing.T) {
	got := NewFact("a",
		Term{}, Bool(true), Bytes([]byte{1}), Date(time.Time{}), Date(time.Unix(1, 9e8)),
		must.Get(setOf(Integer(2), Integer(1), Integer(2))), mapOf(map[string]Term{"b": arrayOf(), "a": String("")}),
	).String()
	want := `a(null, true, hex:01, 1970-01-01T00:00:00Z, 1970-01-01T00:00:01Z, {1, 2}, {"a": "", "b": []})`
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// randomTerm draws from few enough values that equal terms are common.
func randomTerm(r *rand.Rand, depth int) Term {
	n := r.Int64N(2)
	text := []string{"", "read", "\x00\"\\\n😁"}[r.IntN(3)]
	terms := []Term{Null(), Integer(-n), String(text), Bytes([]byte(text)), Bool(n == 0), Date(time.Unix(n, 0))}
	if depth > 0 {
		a, b := randomTerm(r, depth-1), randomTerm(r, depth-1)
		terms = append(terms, arrayOf(a), arrayOf(a, b), mapOf(map[string]Term{text: a, "k": b}))
		if set, err := setOf(a, b); err == nil {
			terms = append(terms, set)
		}
	}
	return terms[r.IntN(len(terms))]
}

func TestRandomTerms(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		a, b := randomTerm(r, 3), randomTerm(r, 3)
		equal := a.String() == b.String()
		if a.Equal(b) != equal || bytes.Equal(a.appendIdentity(nil), b.appendIdentity(nil)) != equal {
			t.Fatalf("text, equality and identity disagree on %v and %v", a, b)
		}
		if compare(a, b) != -compare(b, a) {
			t.Fatalf("%v and %v have no order", a, b)
		}
		p := new(Program).With(NewFact("a", a))
		for _, again := range []*Program{must.Get(Parse(p.String())), must.Get(Mint(testRoot, p)).Blocks()[0].Code} {
			if got := again.facts[0].terms[0]; !got.Equal(a) {
				t.Fatalf("%v came back as %v", a, got)
			}
		}
	}
}
