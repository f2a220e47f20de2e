package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// A Table adds settings of each kind. A word in back quotes in a help text names
// the value, as package flag has it; only a LIST may be an array in the file.
type Table struct {
	*pflag.FlagSet
	config *Config
}

// Annotations of a setting.
const (
	isPath   = "path"   // in a file, it is relative to that file
	isSecret = "secret" // never printed; NAME-file reads it from a file
)

// Custom adds a setting of any type. Its default is given as text, or is empty.
func (t Table) Custom(v pflag.Value, name, fallback, help string) {
	if fallback != "" {
		if err := v.Set(fallback); err != nil {
			panic(fmt.Sprintf("the default of %s: %v", name, err))
		}
	}
	t.Var(v, name, help)
}

func (t Table) mark(name, annotation string) {
	t.Lookup(name).Annotations = map[string][]string{annotation: nil}
}

func has(f *pflag.Flag, annotation string) bool {
	_, ok := f.Annotations[annotation]
	return ok
}

// Path adds the name of a file. In the settings file, it is relative to that file.
func (t Table) Path(p *string, name, fallback, help string) {
	t.StringVar(p, name, fallback, help)
	t.mark(name, isPath)
}

// Count adds a whole number of at least 1. Its help is "the NUMBER of" and then what.
func (t Table) Count(p *int, name string, fallback int, what string) {
	t.Custom(Value(p, ParseCount), name, fmt.Sprint(fallback), "the `NUMBER` of "+what)
}

// Size adds a number of bytes.
func (t Table) Size(p *Bytes, name, fallback, help string) {
	t.Custom(Value(p, parseBytes), name, fallback, help)
}

// Duration adds a time span.
func (t Table) Duration(p *time.Duration, name, fallback, help string) {
	t.Custom(Value(p, ParseDuration), name, fallback, help)
}

// Secret adds a setting, and NAME-file to read it from a file. Its text is only kept
// while flags are parsed, since the flag package would quote a wrong one.
func (t Table) Secret(v pflag.Value, name, help string) {
	t.Var(&secretValue{target: v}, name, help)
	t.mark(name, isSecret)
	t.Path(new(string), name+"-file", "", "a `FILE` that holds the value of --"+name)
}

type secretValue struct {
	target pflag.Value
	text   string
}

func (s *secretValue) Set(text string) error { s.text = text; return nil }
func (s *secretValue) String() string        { return "" }
func (s *secretValue) Type() string          { return "secret" }

// parsed is a setting of any type, which prints as it was written.
type parsed[T any] struct {
	target *T
	parse  func(string) (T, error)
	text   string
}

// Value returns a setting, for [Table.Custom], that parse reads into target.
func Value[T any](target *T, parse func(string) (T, error)) pflag.Value {
	return &parsed[T]{target: target, parse: parse}
}

func (p *parsed[T]) Set(text string) error {
	v, err := p.parse(strings.TrimSpace(text))
	if err == nil {
		*p.target, p.text = v, text
	}
	return err
}

func (p *parsed[T]) String() string { return p.text }
func (p *parsed[T]) Type() string   { return "value" }

// Choice is Value for one of a few words.
func Choice[T ~string](target *T, choices ...T) pflag.Value {
	return Value(target, func(text string) (T, error) {
		if v := T(strings.ToLower(text)); slices.Contains(choices, v) {
			return v, nil
		}
		return "", fmt.Errorf("want one of %q", choices)
	})
}

// FileKey returns how a setting is written in the file, with a dot after its
// section.
func (c *Config) FileKey(name string) string {
	if section, rest, ok := strings.Cut(name, "-"); ok && slices.Contains(c.headings, section) {
		name = section + "." + rest
	}
	return strings.ReplaceAll(name, "-", "_")
}

func variable(name string) string {
	return "ROOMSRV_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}
