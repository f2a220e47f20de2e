package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"roomsrv/internal/config"
)

const usageTemplate = `Usage:
  {{if .HasAvailableSubCommands}}{{.CommandPath}} COMMAND [flags]{{else}}{{.UseLine}}{{end}}
{{- with .Aliases}}

Also spelt: {{index . 0}}{{end}}
{{- range $group := .Groups}}

{{.Title}}:{{range $.Commands}}{{if eq .GroupID $group.ID}}
  {{rpad .Name .NamePadding}}  {{.Short}}{{end}}{{end}}
{{- else}}{{if .HasAvailableSubCommands}}

Commands:{{range .Commands}}
  {{rpad .Name .NamePadding}}  {{.Short}}{{end}}{{end}}{{end}}

Examples:
{{.Example}}

Flags:
{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}
{{- if .HasAvailableInheritedFlags}}

Flags of every command:
{{.InheritedFlags.FlagUsages | trimTrailingWhitespaces}}{{end}}

The exit status is 0 on success. On failure it is 1, and the cause is on standard error.
{{if .HasAvailableSubCommands}}'{{.CommandPath}} COMMAND --help' says more about a command.
{{end}}`

// glossary explains the arguments that several commands take. It goes into the
// help of each.
var glossary = map[string]string{
	"ID":  "ID is an SSB ID, with or without its @ and .ed25519, or an ssb:feed/… URI.",
	"WHO": "WHO is a username, an alias, or an SSB ID with or without its @ and .ed25519.",
	"SEQ": "SEQ is the number in the first column that the list command prints.",
	"TOKEN": "TOKEN is the token itself, or - to read it from standard input. Prefer -, since\n" +
		"other users of this machine can see a command line.",
}

// Command returns one that takes the arguments which use names after its own
// name; those in brackets may be left out. The first line of help is its summary,
// and each line of examples is one.
func Command(use, help, examples string, run func(ctx context.Context, args []string) error) *cobra.Command {
	names := strings.Fields(use)[1:]
	least := len(names) - strings.Count(use, "[")
	cmd := &cobra.Command{
		Use: use, Long: help, Example: "  " + strings.ReplaceAll(examples, "\n", "\n  "),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) < least:
				return usageError(cmd, fmt.Errorf("%s is missing; usage: %s", names[len(args)], cmd.UseLine()))
			case len(args) > len(names):
				return usageError(cmd, fmt.Errorf("%.20q is one argument too many; usage: %s", args[len(names)], cmd.UseLine()))
			}
			return run(cmd.Context(), args)
		},
	}
	cmd.Short, _, _ = strings.Cut(help, "\n")
	separator := "\n\n"
	for _, name := range strings.FieldsFunc(use, func(r rune) bool { return strings.ContainsRune(" []|", r) }) {
		if meaning, ok := glossary[name]; ok {
			cmd.Long, separator = cmd.Long+separator+meaning, "\n"
		}
	}
	return cmd
}

// Group returns a command that only holds others, and shows the first example of
// each. A second word in names is another spelling.
func Group(names, help string, children ...*cobra.Command) *cobra.Command {
	spellings := strings.Fields(names)
	cmd := &cobra.Command{
		Use: spellings[0], Aliases: spellings[1:], Long: help, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return fmt.Errorf("a command is missing\n\n%s", strings.TrimSpace(cmd.UsageString()))
			}
			return UnknownCommand(cmd, args[0])
		},
	}
	cmd.Short, _, _ = strings.Cut(help, "\n")
	var examples []string
	for _, child := range children {
		first, _, _ := strings.Cut(child.Example, "\n")
		examples = append(examples, first)
	}
	cmd.Example = strings.Join(examples, "\n")
	cmd.AddCommand(children...)
	return cmd
}

// Lister returns the command of a noun whose only verb is list, which may be said
// or left out.
func Lister(noun string, build func(name string) *cobra.Command) *cobra.Command {
	cmd, list := build(noun), build("list")
	list.Hidden = true
	cmd.AddCommand(list)
	return cmd
}

// IgnoringSettings makes cmd work even if the settings are broken.
func IgnoringSettings(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentPreRun = func(*cobra.Command, []string) {}
	return cmd
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nsee '%s --help'", err, cmd.CommandPath())
}

// UnknownCommand returns the error for a name that parent has no command for.
func UnknownCommand(parent *cobra.Command, name string) error {
	if similar := parent.SuggestionsFor(name); len(similar) > 0 {
		return fmt.Errorf("unknown command %q; did you mean %q?", name, similar[0])
	}
	return usageError(parent, fmt.Errorf("unknown command %q", name))
}

// flagError rewords the mistakes for which package pflag has only jargon, or the wrong cause.
func flagError(cmd *cobra.Command, err error) error {
	if cmd.HasAvailableSubCommands() && cmd.Flags().NArg() > 0 { // the flag is that of the command that was meant
		return UnknownCommand(cmd, cmd.Flags().Arg(0))
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		written := "--" + unknown.GetSpecifiedName()
		if letters := unknown.GetSpecifiedShortnames(); letters != "" {
			written, _, _ = strings.Cut("-"+letters, "=")
		}
		var known []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, "--"+f.Name) })
		if similar, isClose := config.Nearest(written, known); isClose {
			return fmt.Errorf("unknown flag %s; did you mean %s?", written, similar)
		}
		err = fmt.Errorf("unknown flag %s", written)
	}
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok && errors.As(err, new(*strconv.NumError)) {
		want := "a whole number of at most nine digits, without a sign"
		if invalid.GetFlag().Value.Type() == "bool" {
			want = "true or false"
		}
		err = fmt.Errorf("invalid argument %q for \"--%s\" flag: want %s", invalid.GetValue(), invalid.GetFlag().Name, want)
	}
	return usageError(cmd, err)
}
