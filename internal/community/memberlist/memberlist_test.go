package memberlist

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

var (
	alice, bob = ssb.ID{1}, ssb.ID{0xfb} // without its @, bob's ID starts with a +
	spell      = strings.NewReplacer("$A", alice.String(), "$B", bob.String(), "$b", bob.String()[1:45]).Replace
)

func admissions(entries []Entry) (list []community.Admission) {
	for _, entry := range entries {
		list = append(list, entry.Admission)
	}
	return list
}

func TestListsAsPeopleSaveThem(t *testing.T) {
	want := []community.Admission{{ID: alice, Role: store.RoleAdmin}, {ID: bob}}
	for name, text := range map[string]string{
		"no header":       "$A,admin\n$B",
		"text":            "# our people\n  $A   Admin \n\n$b\n",
		"role first":      "admin;$A\n;$B",
		"title":           "Members, March 2024;;\n\nSSB ID;Name;ROLE\n$A;Smith, Alice;ADMIN\n;;\n$B;Bob \"B\";",
		"hint":            "sep=|\nid|role\n$A|admin\n$B|",
		"tabs":            "name\trole\tid\n\tadmin\t$A\nBob\t\t$B",
		"quotes":          "\"id\", \"role\", \"note\"\n\"$A\", \"admin\", \"two\nlines\"\n'$B,,",
		"pasted":          "“$A”\u00a0,\u200badmin\n$B,",
		"two ID columns":  "invited by,id,role\n$B,$A,admin\n$A,$B,",
		"unknown heading": "who,role\n$A,admin\n$B,",
		"joined files":    "id,role\n$A,admin\nid,role\n$A,admin\n$B,",
		"code page":       "id,role,name\n$A,admin,J\xfcrgen\n$B,,",
	} {
		if got, err := Parse(spell(text)); err != nil || !slices.Equal(admissions(got), want) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func TestAnUnclearListNamesTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "no line holds an SSB ID",
		"id,role\n":                       "no line holds an SSB ID",
		"@short.ed25519\n$A":              `line 1: "@short.ed25519" is not an SSB ID`,
		"x$b\n$A":                         "line 1: ",
		"id\nalice\n$B":                   `line 2: "alice" is not an SSB ID`,
		"$A\n\n#NAME?\n":                  "line 3: a spreadsheet took the ID for a formula",
		"$A\nbob":                         `line 2: "bob" is not an SSB ID`,
		"id,role\n$A,boss":                `line 2: "boss": the role must be`,
		"$A,Alice,admin":                  `line 1: "Alice" is not a role`,
		"$A,member,admin":                 `line 1: "admin"`,
		"$A,$B":                           "line 1: ",
		"id,level\n$A,admin":              `line 2: "admin" looks like a role`,
		"$A,admin\n$B\n$A,member":         "line 3: this ID is also on line 1",
		"id,name\n$A,\"Alice\n$B,Bob":     "line 2: a quotation mark is not closed",
		"\"Our list\n$A\n\"$B\",member\n": "line 1: a quotation mark is not closed",
	} {
		if got, err := Parse(spell(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, %v; want %q", text, got, err, want)
		}
	}
}

// FuzzParse holds that what is read is written without a formula, and read again.
func FuzzParse(f *testing.F) {
	f.Add(spell("Title\nid;role\n$A;admin\n\"$b\";"))
	f.Fuzz(func(t *testing.T, text string) {
		entries, err := Parse(text)
		if err != nil {
			return
		}
		var members []store.Member
		for i := range entries {
			entries[i].Role = max(entries[i].Role, store.RoleMember)
			members = append(members, store.Member{ID: entries[i].ID, Role: entries[i].Role, Aliases: []string{"-x"}})
		}
		var written strings.Builder
		if err := Write(&written, members); err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(strings.NewReader(written.String())).ReadAll()
		if err != nil || slices.ContainsFunc(slices.Concat(records...), func(cell string) bool { return strings.IndexAny(cell, "=+-@") == 0 }) {
			t.Errorf("a formula, or %v, in:\n%s", err, &written)
		}
		if again, err := Parse(written.String()); err != nil || !slices.Equal(admissions(again), admissions(entries)) {
			t.Errorf("%v came back as %v, %v", entries, again, err)
		}
	})
}
