package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"roomsrv/internal/cli"
)

func (a *app) manualCommand(root *cobra.Command) *cobra.Command {
	return cli.IgnoringSettings(cli.Command("manual", `Print the help of all commands as one manual page

The output is in the format of man(7). The Debian package installs it, so that
'man roomsrv' shows it.`, "roomsrv manual | man -l -",
		func(context.Context, []string) error {
			_, err := io.WriteString(a.Out, manualPage(root))
			return err
		}))
}

func manualPage(root *cobra.Command) string {
	var b strings.Builder
	summary, description, _ := strings.Cut(root.Long, "\n\n")
	fmt.Fprintf(&b, ".TH ROOMSRV 1 \"\" \"roomsrv %s\"\n.nh\n.ad l\n", roff(root.Version))
	fmt.Fprintf(&b, ".SH NAME\nroomsrv \\- %s\n", roff(summary))
	b.WriteString(".SH SYNOPSIS\n.B roomsrv\n.I COMMAND\n.RI [ flags ]\n.SH DESCRIPTION\n")
	writeParagraphs(&b, description)
	b.WriteString(".SH OPTIONS\nEvery command takes these:\n")
	writeFlags(&b, root.PersistentFlags())
	b.WriteString(".SH COMMANDS\n")
	writeCommands(&b, root)
	b.WriteString(".SH EXIT STATUS\n0 on success, and otherwise 1, with the cause on standard error.\n")
	b.WriteString(".SH SEE ALSO\nThe full documentation starts at\n.IR /usr/share/doc/roomsrv/README.md .\n")
	return b.String()
}

func writeCommands(b *strings.Builder, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Hidden {
			continue
		}
		fmt.Fprintf(b, ".SS \"%s %s\"\n", roff(parent.CommandPath()), roff(cmd.Use))
		writeParagraphs(b, cmd.Long)
		if !cmd.HasAvailableSubCommands() {
			writeFlags(b, cmd.LocalNonPersistentFlags())
			writeParagraphs(b, "Examples:\n\n"+cmd.Example)
		}
		writeCommands(b, cmd)
	}
}

// writeParagraphs keeps the lines of a paragraph that has indented ones.
func writeParagraphs(b *strings.Builder, text string) {
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if strings.Contains("\n"+paragraph, "\n ") {
			fmt.Fprintf(b, ".PP\n.nf\n%s\n.fi\n", roff(paragraph))
		} else {
			fmt.Fprintf(b, ".PP\n%s\n", roff(paragraph))
		}
	}
}

func writeFlags(b *strings.Builder, flags *pflag.FlagSet) {
	flags.VisitAll(func(f *pflag.Flag) {
		value, help := pflag.UnquoteUsage(f)
		if !slices.Contains([]string{"", "false", "0", "[]"}, f.DefValue) {
			help += " (default " + f.DefValue + ")"
		}
		fmt.Fprintf(b, ".TP\n\\fB%s\\fR \\fI%s\\fR\n%s\n", roff("--"+f.Name), value, roff(help))
	})
}

// roff returns text so that it is printed as it is, and no line of it is a request.
func roff(text string) string {
	return roffEscapes.Replace("\n" + text)[1:]
}

var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "\n.", "\n\\&.")
