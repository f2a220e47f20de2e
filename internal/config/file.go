package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"github.com/spf13/pflag"

	"roomsrv/internal/format/textfile"
)

const notUTF8 = "\ufffd"

func (c *Config) loadFile() error {
	text, err := textfile.Read(c.File)
	if err != nil {
		return fmt.Errorf("reading the settings: %w", err)
	}
	// A legacy code page does no harm in a comment; assign refuses it in a value.
	if err := c.parseFile([]byte(strings.ToValidUTF8(text, notUTF8))); err != nil {
		return fmt.Errorf("%s, %w", c.File, err)
	}
	return nil
}

// parseFile walks the file itself, rather than decode it into a struct, so that
// its values pass through the same table as flags do and an error has a line.
func (c *Config) parseFile(text []byte) error {
	if err := toml.Unmarshal(text, new(map[string]any)); err != nil {
		if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
			return explainSyntax(string(text), syntax)
		}
		return err
	}

	f := fileReader{config: c, flags: c.flags, given: map[*pflag.Flag]bool{}}
	for f.Reset(text); f.NextExpression(); {
		node := f.Expression()
		name, line := f.key(node)
		var err error
		switch node.Kind {
		case unstable.ArrayTable:
			err = f.startItem(name)
		case unstable.Table:
			err = f.startSection(name)
		default:
			err = f.assign(f.section+name, node.Value())
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
	return f.Error()
}

// bareValue matches a line as far as the start of a value that has no quotes.
var bareValue = regexp.MustCompile(`^\s*[\w.-]+\s*=\s*[^\s"'\[{]`)

// explainSyntax does not quote the line, which may hold a secret.
func explainSyntax(text string, syntax *toml.DecodeError) error {
	line, column := syntax.Position()
	reason := strings.TrimPrefix(syntax.Error(), "toml: ")
	if lines := strings.Split(text, "\n"); line <= len(lines) {
		switch start := bareValue.FindString(lines[line-1]); {
		case strings.Contains(lines[line-1], "\u00a0"):
			reason = "it has a no-break space, as text from a web page may; type a plain one"
		case start != "" && column > strings.IndexByte(start, '='):
			reason = `a value needs straight quotation marks, as in domain = "room.example", unless it is a number, true or false`
		}
	}
	return fmt.Errorf("line %d: %s", line, reason)
}

type fileReader struct {
	unstable.Parser
	config  *Config
	flags   *pflag.FlagSet // the room's, or those of the present item of a list
	section string         // with a hyphen after it, or empty
	given   map[*pflag.Flag]bool
}

// key returns the key of a line, spelled as a flag.
func (f *fileReader) key(node *unstable.Node) (name string, line int) {
	var parts []string
	for it := node.Key(); it.Next(); {
		parts, line = append(parts, string(it.Node().Data)), f.Shape(it.Node().Raw).Start.Line
	}
	return strings.ReplaceAll(strings.ToLower(strings.Join(parts, "-")), "_", "-"), line
}

func (f *fileReader) startSection(name string) error {
	if _, isList := f.config.lists[name]; isList || !slices.Contains(f.config.headings, name) {
		return f.unknownSection("[" + name + "]")
	}
	f.flags, f.section = f.config.flags, name+"-"
	return nil
}

func (f *fileReader) startItem(name string) error {
	add, ok := f.config.lists[name]
	if !ok {
		return f.unknownSection("[[" + name + "]]")
	}
	f.flags, f.section = pflag.NewFlagSet(name, pflag.ContinueOnError), ""
	add(Table{f.flags, f.config})
	return nil
}

func (f *fileReader) unknownSection(written string) error {
	var known []string
	for _, name := range f.config.headings {
		known = append(known, "["+name+"]")
	}
	for name := range f.config.lists {
		known = append(known, "[["+name+"]]")
	}
	similar, _ := Nearest(written, known)
	return fmt.Errorf("unknown section %s; did you mean %s?", written, similar)
}

func (f *fileReader) assign(name string, value *unstable.Node) error {
	if value.Kind == unstable.InlineTable {
		for it := value.Children(); it.Next(); {
			inner, _ := f.key(it.Node())
			if err := f.assign(name+"-"+inner, it.Node().Value()); err != nil {
				return err
			}
		}
		return nil
	}
	flag := f.flags.Lookup(name)
	switch {
	case flag == nil || name == "config":
		return f.unknownKey(name)
	case f.given[flag]:
		return fmt.Errorf("%s is given twice", f.config.FileKey(name))
	case f.flags == f.config.flags && f.config.isSet(name):
		f.given[flag] = true
		return nil
	}
	f.given[flag] = true

	text := string(value.Data)
	if value.Kind == unstable.Array {
		if kind, _ := pflag.UnquoteUsage(flag); kind != "LIST" && !isRepeated(flag) {
			return fmt.Errorf("%s takes one value, and not a list", f.config.FileKey(name))
		}
		var items []string
		for it := value.Children(); it.Next(); {
			items = append(items, string(it.Node().Data))
		}
		text = strings.Join(items, " ")
	}
	if strings.Contains(text, notUTF8) {
		return fmt.Errorf("%s is not in UTF-8; save the file in that encoding", f.config.FileKey(name))
	}
	if has(flag, isPath) && text != "" && !filepath.IsAbs(text) {
		text = filepath.Join(filepath.Dir(f.config.File), text)
	}
	if err := setValue(flag, text); err != nil {
		return fmt.Errorf("%s = %w", f.config.FileKey(name), err)
	}
	return nil
}

func (f *fileReader) unknownKey(name string) error {
	// A key below the wrong heading is a commoner slip than a misspelt one.
	if plain := strings.TrimPrefix(name, f.section); f.config.flags.Lookup(plain) != nil && plain != "config" {
		return fmt.Errorf("%s does not belong in this section; move it above the first [section]", f.config.FileKey(plain))
	}
	var known []string
	f.flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "config" {
			known = append(known, f.config.FileKey(flag.Name))
		}
	})
	similar, _ := Nearest(f.config.FileKey(name), known)
	return fmt.Errorf("unknown key %s; did you mean %s?", f.config.FileKey(name), similar)
}
