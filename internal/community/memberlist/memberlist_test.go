package memberlist

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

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
		got, err := Parse(spell(text))
		for i := range got {
			got[i].Name = "" // which TestNames is about
		}
		if err != nil || !slices.Equal(admissions(got), want) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func TestNames(t *testing.T) {
	for text, want := range map[string]string{
		"name;id;role\nAlice;$A;moderator":        "Alice",
		"id,Full name\n$A,\"Smith, Alice\"":       "Smith, Alice",
		"id,name\n$A,«Alice»":                     "«Alice»",
		"id,name\n$A,Admin":                       "Admin",
		"id,name\n$A, \u200eAlice\u00a0":          "Alice",
		"id,username\n$A,alice":                   "",
		"Last name,First name,id\nSmith,Alice,$A": "Alice Smith",
		"Name;Vorname;ID\nSchmidt;Alice;$A":       "Alice Schmidt",
		"id,name\n$A,\n$A,Alice\n$A,":             "Alice",
		"id,name\n$A,J\xfcrgen":                   "Jürgen",
	} {
		got, err := Parse(spell(text))
		if err != nil || len(got) != 1 || got[0].Name != want || got[0].IsGuessed == utf8.ValidString(text) {
			t.Errorf("%q: %v, %v; want %q", text, got, err, want)
		}
	}
}

var formulaAfterSemicolon = regexp.MustCompile(`;[" ]*[-=+@]`)

// FuzzName holds that every name that the room accepts is exported as text, and survives an import.
func FuzzName(f *testing.F) {
	for _, name := range []string{
		"=1+1", "'=1", "''@a", "'t Hooft", `"Al"`, "#NAME?", "# 1", "a;b|c, d", "id", "admin", "007", spell("$B"),
		"می\u200cخواهم", "അവന്\u200d", "👩\u200d🌾", "e\u0301  é", "a\u00a0b",
		"a;=1+1", "a;'=1", `a; "=1`, "＝1", "a;#NAME?",
	} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		name, err := community.CleanName(name)
		if err != nil {
			return
		}
		var written strings.Builder
		err = Write(&written, []store.Member{{ID: alice, Role: store.RoleMember, Person: store.Person{Name: name}}})
		if err != nil {
			t.Fatal(err)
		}
		if formulaAfterSemicolon.MatchString(written.String()) {
			t.Errorf("a formula in:\n%s", &written)
		}
		got, err := Parse(written.String())
		if err != nil || len(got) != 1 || got[0].ID != alice || got[0].Name != name {
			t.Errorf("%q came back as %v, %v", name, got, err)
		}
	})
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
		"id,name\n$A,Al\n$A,Alice":        "line 3: this ID is also on line 2, with another name",
		"id,name\n$A,A\u202elice":         "line 2: the name",
		"id,name\n$A,#NAME?":              "line 2: a spreadsheet took the name",
		"id,name\n$A,Zoë\n$B,J\xfcrgen":   `line 3: the name "J\xfcrgen" is not UTF-8`,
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
	f.Add(spell("id,name\n$A,=1\n$B,＝1"))
	f.Fuzz(func(t *testing.T, text string) {
		entries, err := Parse(text)
		if err != nil {
			return
		}
		var members []store.Member
		for i := range entries {
			entries[i].Role = max(entries[i].Role, store.RoleMember)
			person := store.Person{Name: entries[i].Name}
			members = append(members, store.Member{
				ID: entries[i].ID, Person: person, Role: entries[i].Role, Aliases: []string{"-x"},
			})
		}
		var written strings.Builder
		if err := Write(&written, members); err != nil {
			t.Fatal(err)
		}
		records, err := csv.NewReader(strings.NewReader(written.String())).ReadAll()
		isFormula := func(cell string) bool { return strings.IndexAny(cell, "=+-@＝") == 0 }
		if err != nil || slices.ContainsFunc(slices.Concat(records...), isFormula) {
			t.Errorf("a formula, or %v, in:\n%s", err, &written)
		}
		if again, err := Parse(written.String()); err != nil || !slices.Equal(admissions(again), admissions(entries)) {
			t.Errorf("%v came back as %v, %v", entries, again, err)
		}
	})
}
