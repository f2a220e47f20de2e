// Package memberlist reads lists of members as people and spreadsheets write them,
// and writes one that both can read again.
package memberlist

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An Entry is one member of a list.
type Entry struct {
	community.Admission
	Line int
	// IsGuessed means that the name was not UTF-8, and was read as Windows-1252.
	IsGuessed bool
}

// Write writes members as CSV.
func Write(w io.Writer, members []store.Member) error {
	records := [][]string{{"id", "role", "joined", "aliases", "name", "username"}}
	for _, m := range members {
		records = append(records, []string{
			asText(m.ID.String()), m.Role.String(), m.Joined.Format(time.DateOnly),
			asText(strings.Join(m.Aliases, " ")), asText(m.Name), m.Username,
		})
	}
	return csv.NewWriter(w).WriteAll(records)
}

// formulaStart matches what a spreadsheet would take for a formula. It looks past
// apostrophes, so that a cell's own survive both ways.
const formulaStart = `['" ]*(?:[-=+@＝＋－＠\t\r]|#NAME\?$)`

// A spreadsheet that expects semicolons starts a new cell after each of them.
var (
	formula        = regexp.MustCompile(`(^|;)(` + formulaStart + `)`)
	escapedFormula = regexp.MustCompile(`(^|;)'(` + formulaStart + `)`)
)

// asText keeps a spreadsheet from taking a cell for a formula, as it would each ID.
func asText(cell string) string { return formula.ReplaceAllString(cell, "$1'$2") }

// fromText is the reverse of asText.
func fromText(cell string) string { return escapedFormula.ReplaceAllString(cell, "$1$2") }

// Parse reads IDs, each with a role or without, one to a row. A header lets the
// rows have a name and other columns too. Titles above it, comments and empty rows
// are skipped; any other row that it cannot read is an error.
func Parse(text string) ([]Entry, error) {
	rows := split(text)
	first := slices.IndexFunc(rows, row.hasID)
	var header row
	for i, r := range rows {
		if i == first || r.hasDamagedID() {
			break
		}
		if r.column(slices.Concat(idHeadings, roleHeadings, nameHeadings)) >= 0 {
			header = r
		}
	}

	// In a file that has UTF-8 elsewhere, a stray byte is damage, and not a code page.
	mayGuess := !strings.ContainsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return r > unicode.MaxASCII })

	var entries []Entry
	seen := map[ssb.ID]int{} // the index in entries
	for _, r := range rows {
		if r.isCutOff() {
			return nil, fmt.Errorf("line %d: a quotation mark is not closed", r.line)
		}
		isTitle := r.line < header.line || header.line == 0 && len(seen) == 0 && !r.hasID() && !r.hasDamagedID()
		if isTitle || slices.Equal(r.cells, header.cells) {
			continue
		}
		entry, err := r.entry(header, mayGuess)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		i, isRepeat := seen[entry.ID]
		if !isRepeat {
			seen[entry.ID] = len(entries)
			entries = append(entries, entry)
			continue
		}
		switch earlier := &entries[i]; {
		case earlier.Role != entry.Role:
			return nil, fmt.Errorf("line %d: this ID is also on line %d, with another role", r.line, earlier.Line)
		case earlier.Name == "":
			earlier.Name, earlier.IsGuessed = entry.Name, entry.IsGuessed
		case entry.Name != "" && entry.Name != earlier.Name:
			return nil, fmt.Errorf("line %d: this ID is also on line %d, with another name", r.line, earlier.Line)
		}
	}
	if len(entries) == 0 {
		return nil, errors.New("no line holds an SSB ID; save the list as text or CSV, with one ID in each row")
	}
	return entries, nil
}

// Headings are compared in lower case, and by their letters alone.
var (
	idHeadings   = []string{"id", "ids", "ssbid", "feedid", "memberid", "key", "pubkey", "publickey"}
	roleHeadings = []string{"role", "roles", "rolle"}
	nameHeadings = []string{"name", "names", "fullname", "displayname", "realname", "membername"}
	// A name in two columns is joined.
	firstNameHeadings = []string{"firstname", "givenname", "forename", "vorname"}
	lastNameHeadings  = []string{"lastname", "familyname", "surname", "nachname"}
)

const brokenFormula = "#NAME?"

func errBrokenFormula(what string) error {
	return fmt.Errorf("a spreadsheet took the %s for a formula, and left %s; type an apostrophe before it",
		what, brokenFormula)
}

// nameColumns returns the indexes of the columns that make up the name, in a header.
func (r row) nameColumns() []int {
	whole, first, last := r.column(nameHeadings), r.column(firstNameHeadings), r.column(lastNameHeadings)
	switch {
	case whole >= 0 && first >= 0 && last < 0 && letters(r.cells[whole]) == "name": // as in Vorname;Name
		return []int{first, whole}
	case whole >= 0:
		return []int{whole}
	}
	return slices.DeleteFunc([]int{first, last}, func(i int) bool { return i < 0 })
}

func (r row) entry(header row, mayGuess bool) (entry Entry, err error) {
	entry.Line = r.line
	if entry.Admission, err = r.admission(header); err != nil {
		return entry, err
	}
	var parts []string
	for _, i := range header.nameColumns() {
		if r.text(i) == brokenFormula {
			return entry, errBrokenFormula("name")
		}
		parts = append(parts, fromText(r.text(i)))
	}
	name := strings.Join(parts, " ")
	if !utf8.ValidString(name) {
		if !mayGuess {
			return entry, fmt.Errorf("the name %.70q is not UTF-8; save the file as UTF-8, and check that name", name)
		}
		entry.IsGuessed = true
		name, _ = charmap.Windows1252.NewDecoder().String(name) // this decoder replaces what it does not know
	}
	if entry.Name, err = community.CleanName(name); err != nil {
		return entry, fmt.Errorf("the name %.70q: %w", name, err)
	}
	return entry, nil
}

func (r row) admission(header row) (a community.Admission, err error) {
	idAt, roleAt := header.column(idHeadings), header.column(roleHeadings)
	if idAt < 0 {
		idAt = slices.IndexFunc(r.cells, func(cell string) bool { return isID(cell) || looksLikeID(cell) })
	}
	id := r.cell(max(idAt, 0))
	if id == brokenFormula {
		return a, errBrokenFormula("ID")
	}
	if a.ID, err = ssb.ParseID(id); err != nil {
		return a, err
	}
	for i, cell := range r.cells {
		if i == idAt || cell == "" || slices.Contains(header.nameColumns(), i) {
			continue
		}
		role, err := community.ParseRole(cell)
		switch hasHeading := header.cell(i) != ""; {
		case i == roleAt && err != nil:
			return a, fmt.Errorf("%.40q: %w", cell, err)
		case i == roleAt, !hasHeading && roleAt < 0 && err == nil && a.Role == store.RoleGuest:
			a.Role = role
		case !hasHeading:
			return a, fmt.Errorf("%.40q is not a role (member, moderator or admin); "+
				"other columns need a header line, such as id,role,name", cell)
		case roleAt < 0 && role > store.RoleMember:
			return a, fmt.Errorf("%q looks like a role, but no column is headed role", cell)
		}
	}
	return a, nil
}
