package cli

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"roomsrv/ssb"
)

// PrintJSON prints v, indented.
func (a *App) PrintJSON(v any) error {
	enc := json.NewEncoder(a.Out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	return enc.Encode(v)
}

// Say prints one line, if err is nil, and returns err.
func (a *App) Say(err error, format string, args ...any) error {
	if err == nil {
		_, err = fmt.Fprintf(a.Out, format+"\n", args...)
	}
	return err
}

// PrintTable prints rows as JSON if that was asked for, and otherwise as a table.
// The header's columns are separated by tabs.
func PrintTable[T any](a *App, rows []T, header string, cells func(T) []any) error {
	if a.JSON {
		return a.PrintJSON(rows)
	}
	w := tabwriter.NewWriter(a.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, header)
	for _, row := range rows {
		var texts []string
		for _, v := range cells(row) {
			texts = append(texts, Cell(v))
		}
		fmt.Fprintln(w, strings.Join(texts, "\t"))
	}
	return w.Flush()
}

// PrintFields prints v as JSON if that was asked for, and otherwise the names and
// values that alternate in fields.
func (a *App) PrintFields(v any, fields ...any) error {
	if a.JSON {
		return a.PrintJSON(v)
	}
	w := tabwriter.NewWriter(a.Out, 0, 0, 2, ' ', 0)
	for i := 0; i < len(fields); i += 2 {
		fmt.Fprintf(w, "%s\t%s\n", fields[i], Cell(fields[i+1]))
	}
	return w.Flush()
}

// A Day is a time that [Cell] spells as its date in UTC.
type Day time.Time

// Cell spells a value for a table. Users' text must not steer the terminal.
func Cell(v any) string {
	switch v := v.(type) {
	case time.Time:
		if v.IsZero() {
			return "-"
		}
		return v.Local().Format("2006-01-02 15:04")
	case Day:
		if time.Time(v).IsZero() {
			return "-"
		}
		return time.Time(v).UTC().Format(time.DateOnly)
	case *ssb.ID:
		if v == nil {
			return "-"
		}
	}
	text := fmt.Sprint(v)
	if text == "" {
		return "-"
	}
	isUnsafe := func(r rune) bool { return !unicode.IsGraphic(r) && !unicode.Is(unicode.Join_Control, r) }
	if strings.ContainsFunc(text, isUnsafe) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}
