package website

import (
	"slices"
	"strings"
	"testing"
)

func TestLinksInTheContactLine(t *testing.T) {
	for line, want := range map[string][]string{
		"Write to fern@room.example.":                   {"mailto:fern@room.example"},
		"Fern <a_b+c@room.example> (https://a.example)": {"mailto:a_b+c@room.example", "https://a.example"},
		"@fern@social.example or @fern:chat.example":    nil,
		"javascript:alert(1) https:// ...":              nil,
	} {
		var got []string
		for _, s := range linkAddresses(line) {
			if s.URL != "" {
				got = append(got, s.URL)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q links to %q, want %q", line, got, want)
		}
	}
}

func FuzzLinkAddresses(f *testing.F) {
	f.Add("(a@b.example),  <https://c.example/?d> *e_f_*")
	f.Fuzz(func(t *testing.T, line string) {
		var shown strings.Builder
		for _, s := range linkAddresses(line) {
			shown.WriteString(s.Text)
			if scheme, _, _ := strings.Cut(s.URL, ":"); !slices.Contains([]string{"", "http", "https", "mailto"}, scheme) {
				t.Errorf("a link to %q", s.URL)
			}
		}
		if shown.String() != line {
			t.Errorf("%q is shown as %q", line, &shown)
		}
	})
}
