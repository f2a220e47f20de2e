package memberlist

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"roomsrv/ssb"
)

// A row has at least one cell that is not empty.
type row struct {
	line  int
	cells []string // without padding
	raw   []string
}

// split goes by the separator that finds the most IDs. No ID contains one.
func split(text string) (best []row) {
	most := -1
	for _, separator := range ",;\t| " {
		rows, found := splitBy(text, separator), 0
		for _, r := range rows {
			if r.hasID() {
				found++
			}
		}
		if found > most {
			best, most = rows, found
		}
	}
	return best
}

// A comment starts with a # that is not that of a spreadsheet's #NAME? or #REF!,
// nor the heading of a column of numbers.
var comment = regexp.MustCompile(`(?m)^ *#+(?:[^A-Z,;\t\n].*|[A-Z][^A-Z\n].*)?$`)

func splitBy(text string, separator rune) (rows []row) {
	reader := csv.NewReader(strings.NewReader(comment.ReplaceAllString(text, "")))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // which would swallow an empty cell
	for {
		cells, err := reader.Read()
		if err != nil { // with lazy quotes and any number of cells, that is the end
			return rows
		}
		raw := slices.Clone(cells)
		for i, cell := range cells {
			cells[i] = strings.TrimFunc(cell, isPadding)
		}
		if strings.Join(cells, "") != "" {
			line, _ := reader.FieldPos(0)
			rows = append(rows, row{line, cells, raw})
		}
	}
}

// isPadding is true of space, of what is invisible, and of the quotation marks
// that spreadsheets and word processors put around text.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || unicode.Is(unicode.Quotation_Mark, r)
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// text is cell for free text, in which quotation marks and joiners count.
func (r row) text(i int) string {
	if i >= len(r.raw) {
		return ""
	}
	return strings.TrimFunc(r.raw[i], func(c rune) bool {
		return unicode.IsSpace(c) || unicode.Is(unicode.Bidi_Control, c) || c == '\u200b'
	})
}

// column returns the index of the first of headings that the row has, or -1.
func (r row) column(headings []string) int {
	for _, heading := range headings {
		if i := slices.IndexFunc(r.cells, func(cell string) bool { return letters(cell) == heading }); i >= 0 {
			return i
		}
	}
	return -1
}

func letters(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.ToLower(strings.Join(words, ""))
}

func (r row) hasID() bool        { return slices.ContainsFunc(r.cells, isID) }
func (r row) hasDamagedID() bool { return slices.ContainsFunc(r.cells, looksLikeID) }

// isCutOff reports whether a quotation mark has drawn later rows into a cell.
func (r row) isCutOff() bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool {
		_, rest, _ := strings.Cut(cell, "\n")
		return looksLikeID(rest)
	})
}

func isID(cell string) bool {
	_, err := ssb.ParseID(cell)
	return err == nil
}

// looksLikeID tells an ID with a slip in it from a title, which is skipped.
func looksLikeID(cell string) bool {
	return strings.HasPrefix(cell, "@") || cell == brokenFormula ||
		strings.Contains(strings.ToLower(cell), ".ed25519") || longKey.MatchString(cell)
}

var longKey = regexp.MustCompile(`[A-Za-z0-9+/]{32}|ssb:(//)?feed/`)
