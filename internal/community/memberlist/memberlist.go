// Package memberlist reads lists of members as people and spreadsheets write them,
// and writes one that both can read again.
package memberlist

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An Entry is one member of a list.
type Entry struct {
	community.Admission
	Line int
}

// Write writes members as CSV.
func Write(w io.Writer, members []store.Member) error {
	records := [][]string{{"id", "role", "joined", "aliases"}}
	for _, m := range members {
		records = append(records, []string{asText(m.ID.String()), m.Role.String(), m.Joined.Format(time.DateOnly), asText(strings.Join(m.Aliases, " "))})
	}
	return csv.NewWriter(w).WriteAll(records)
}

// asText keeps a spreadsheet from taking a cell for a formula, as it would each ID.
func asText(cell string) string {
	if strings.IndexAny(cell, "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}

// Parse reads IDs, each with a role or without, one to a row. A header lets the
// rows have other columns too. Titles above it, comments and empty rows are
// skipped; any other row that it cannot read is an error.
func Parse(text string) ([]Entry, error) {
	rows := split(text)
	first := slices.IndexFunc(rows, row.hasID)
	var header row
	for i, r := range rows {
		if i == first || r.hasDamagedID() {
			break
		} else if r.column(idHeadings) >= 0 || r.column(roleHeadings) >= 0 {
			header = r
		}
	}

	var entries []Entry
	seen := map[ssb.ID]Entry{}
	for _, r := range rows {
		if r.isCutOff() {
			return nil, fmt.Errorf("line %d: a quotation mark is not closed", r.line)
		}
		isTitle := r.line < header.line || header.line == 0 && len(seen) == 0 && !r.hasID() && !r.hasDamagedID()
		if isTitle || slices.Equal(r.cells, header.cells) {
			continue
		}
		a, err := r.admission(header)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		if earlier, ok := seen[a.ID]; !ok {
			seen[a.ID] = Entry{a, r.line}
			entries = append(entries, seen[a.ID])
		} else if earlier.Role != a.Role {
			return nil, fmt.Errorf("line %d: this ID is also on line %d, with another role", r.line, earlier.Line)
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
)

const brokenFormula = "#NAME?"

func (r row) admission(header row) (a community.Admission, err error) {
	idAt, roleAt := header.column(idHeadings), header.column(roleHeadings)
	if idAt < 0 {
		idAt = slices.IndexFunc(r.cells, func(cell string) bool { return isID(cell) || looksLikeID(cell) })
	}
	id := r.cell(max(idAt, 0))
	if id == brokenFormula {
		return a, fmt.Errorf("a spreadsheet took the ID for a formula, and left %s; type an apostrophe before it", id)
	}
	if a.ID, err = ssb.ParseID(id); err != nil {
		return a, err
	}
	for i, cell := range r.cells {
		if i == idAt || cell == "" {
			continue
		}
		role, err := community.ParseRole(cell)
		switch hasHeading := header.cell(i) != ""; {
		case i == roleAt && err != nil:
			return a, fmt.Errorf("%.40q: %w", cell, err)
		case i == roleAt, !hasHeading && roleAt < 0 && err == nil && a.Role == store.RoleGuest:
			a.Role = role
		case !hasHeading:
			return a, fmt.Errorf("%.40q is not a role (member, moderator or admin); other columns need a header line, such as id,role,name", cell)
		case roleAt < 0 && role > store.RoleMember:
			return a, fmt.Errorf("%q looks like a role, but no column is headed role", cell)
		}
	}
	return a, nil
}
