package main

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

func (a *app) printJSON(v any) error {
	enc := json.NewEncoder(a.out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	return enc.Encode(v)
}

// say prints one line, if err is nil, and returns err.
func (a *app) say(err error, format string, args ...any) error {
	if err == nil {
		_, err = fmt.Fprintf(a.out, format+"\n", args...)
	}
	return err
}

// printTable prints rows as JSON if that was asked for, and otherwise as a table.
// The header's columns are separated by tabs.
func printTable[T any](a *app, rows []T, header string, cells func(T) []any) error {
	if a.json {
		return a.printJSON(rows)
	}
	w := tabwriter.NewWriter(a.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, header)
	for _, row := range rows {
		var texts []string
		for _, v := range cells(row) {
			texts = append(texts, cell(v))
		}
		fmt.Fprintln(w, strings.Join(texts, "\t"))
	}
	return w.Flush()
}

// printFields prints v as JSON if that was asked for, and otherwise the names and
// values that alternate in fields.
func (a *app) printFields(v any, fields ...any) error {
	if a.json {
		return a.printJSON(v)
	}
	w := tabwriter.NewWriter(a.out, 0, 0, 2, ' ', 0)
	for i := 0; i < len(fields); i += 2 {
		fmt.Fprintf(w, "%s\t%s\n", fields[i], cell(fields[i+1]))
	}
	return w.Flush()
}

// cell spells a value for a table. Users' text must not steer the terminal.
func cell(v any) string {
	switch v := v.(type) {
	case time.Time:
		if v.IsZero() {
			return "-"
		}
		return v.Local().Format("2006-01-02 15:04")
	case *ssb.ID:
		if v == nil {
			return "-"
		}
	}
	text := fmt.Sprint(v)
	if text == "" {
		return "-"
	} else if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(text)
	}
	return text
}
