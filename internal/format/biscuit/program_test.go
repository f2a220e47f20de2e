package biscuit

import (
	"testing"
	"time"

	"roomsrv/internal/testutil/must"
)

func TestAddedChecksNarrowAToken(t *testing.T) {
	const odd = `x") or true; //`
	end := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	base := MustParse(`read("peers")`)
	token := must.Get(Mint(testRoot, base.Until(end).Require("method", String("list"), String(odd))))
	v := must.Get(Verify(token.Text(), testRoot.Public()))
	for _, c := range []struct {
		now     time.Time
		method  string
		allowed bool
	}{
		{end.Add(-time.Second), "list", true},
		{end.Add(-time.Second), odd, true},
		{end.Add(-time.Second), "x", false},
		{end, "list", false},
	} {
		err := v.Authorize(MustParse("allow if true").With(NewFact("time", Date(c.now)), NewFact("method", String(c.method))), Options{})
		if (err == nil) != c.allowed {
			t.Errorf("%q at %v: %v", c.method, c.now, err)
		}
	}
	if len(base.checks) > 0 {
		t.Errorf("the first program has changed:\n%s", base)
	}
}
