package biscuit

import (
	"slices"
	"testing"

	"roomsrv/internal/testutil/must"
)

func TestBind(t *testing.T) {
	const src = "a({y}, [{x}], {{x}, {y}}, {{x}: 0});\nb({x}) <- a({y});\ncheck if {x} == 1;\nallow if a({y});\n"
	p := must.Get(Parse(src))
	if got := p.Params(); !slices.Equal(got, []string{"x", "y"}) {
		t.Errorf("got parameters %q, want x and y", got)
	}
	bound := must.Get(p.Bind(map[string]Term{"x": Integer(2), "y": Integer(1), "unused": Null()}))
	want := "a(1, [2], {1, 2}, {2: 0});\nb(2) <- a(1);\ncheck if 2 == 1;\nallow if a(1);\n"
	if bound.String() != want || len(bound.Params()) > 0 {
		t.Errorf("got %q with parameters %q, want %q", bound, bound.Params(), want)
	}
	if p.String() != src {
		t.Errorf("Bind changed its receiver to %q", p)
	}

	_, err := p.Bind(map[string]Term{"x": Integer(1)})
	wantError(t, err, nil, "parameter {y} has no value")
	_, err = p.Bind(map[string]Term{"x": Integer(1), "y": String("")})
	wantError(t, err, nil, "a set cannot hold both")
	_, err = p.Bind(map[string]Term{"x": Null(), "y": Null()})
	wantError(t, err, nil, "a map key must be")
	wantError(t, verified("").Authorize(p, Options{}), nil, "parameter {x} has no value")
}

func TestBoundValueIsNeverCode(t *testing.T) {
	p := must.Get(must.Get(Parse(`allow if right({id})`)).Bind(map[string]Term{"id": String(`a"); allow if true; //`)}))
	wantError(t, verified(`right("a")`).Authorize(p, Options{}), ErrDenied, "no policy matched")
}
