package main

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"roomsrv/internal/cli"
	"roomsrv/internal/testutil/roomtest"
)

func newRoot() *cobra.Command { return (&app{&cli.App{Features: roomtest.Features()}}).rootCommand() }

// commandsFrom returns cmd and all below it.
func commandsFrom(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, child := range cmd.Commands() {
		all = append(all, commandsFrom(child)...)
	}
	return all
}

var placeholder = regexp.MustCompile(`\b[A-Z]{2,}\b`)

func TestEveryCommandExplainsItself(t *testing.T) {
	for _, cmd := range commandsFrom(newRoot()) {
		t.Run(cmd.CommandPath(), func(t *testing.T) {
			help := newShell(t).OK(append(strings.Fields(cmd.CommandPath())[1:], "--help")...)
			wantText(t, help, "Examples:", "--data DIR", "--config FILE", "exit status")
			if cmd.Short == "" || len(cmd.Short) > 70 || strings.HasSuffix(cmd.Short, ".") {
				t.Errorf("the summary must be a short line without a full stop: %q", cmd.Short)
			}
			for line := range strings.Lines(cmd.Long) {
				if len([]rune(line)) > 82 {
					t.Errorf("too long a line: %s", line)
				}
			}
			for _, name := range placeholder.FindAllString(cmd.Use, -1) {
				if !slices.Contains(placeholder.FindAllString(cmd.Long, -1), name) {
					t.Errorf("the argument %s is not explained", name)
				}
			}
			for _, child := range cmd.Commands() {
				if !child.Hidden {
					wantText(t, help, "\n "+child.Name()+" "+child.Short)
				}
			}
			if cmd.HasAvailableSubCommands() && cmd.Long == cmd.Short {
				t.Error("a group needs more than its summary")
			}
			cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
				if name, _ := pflag.UnquoteUsage(f); f.Value.Type() != "bool" && placeholder.FindString(name) != name {
					t.Errorf("--%s needs a word in capitals and back quotes for its value, and has %q", f.Name, name)
				}
			})
			if ran := checkExamples(t, cmd.Example); !cmd.HasAvailableSubCommands() && !slices.Contains(ran, cmd.CommandPath()) {
				t.Errorf("no example of itself, but of %q", ran)
			}
		})
	}
}

var (
	quoted     = regexp.MustCompile(`'[^']*'|"[^"]*"`)
	invocation = regexp.MustCompile(`\broomsrv( [^<>|)#\n]*)`)
)

// checkExamples wants each roomsrv in some shell text to have a command, flags and
// a number of arguments that would be taken, and returns the commands.
func checkExamples(t *testing.T, text string) (paths []string) {
	t.Helper()
	for _, match := range invocation.FindAllStringSubmatch(quoted.ReplaceAllString(text, "QUOTED"), -1) {
		cmd, rest, err := newRoot().Find(strings.Fields(match[1]))
		must(t, err)
		paths = append(paths, cmd.CommandPath())
		for _, word := range rest {
			name, isFlag := strings.CutPrefix(word, "--")
			if f := cmd.Flag(name); isFlag && f != nil && f.Value.Type() == "func" {
				f.Value = textFlag() // the example's files do not exist
			}
		}
		if err := cmd.ParseFlags(rest); err != nil {
			t.Errorf("%s: %v", match[0], err)
		}
		most := strings.Count(cmd.Use, " ")
		if n := cmd.Flags().NArg(); cmd.HasAvailableSubCommands() || n > most || n < most-strings.Count(cmd.Use, "[") {
			t.Errorf("%s does not fit %s", match[0], cmd.UseLine())
		}
	}
	return paths
}

// textFlag returns a value that takes any text.
func textFlag() pflag.Value {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String("text", "", "")
	return flags.Lookup("text").Value
}

func TestCompletionAsksTheProgram(t *testing.T) {
	sh := newShell(t)
	for _, name := range []string{"bash", "zsh", "fish"} {
		wantText(t, sh.OK("completion", name), cobra.ShellCompRequestCmd)
	}
	wantText(t, sh.OK(cobra.ShellCompRequestCmd, "members", "set-"), "set-role")
}

// TestWhatWasReleasedStays holds the promise to operators' scripts. A flag of serve
// stands for its variable and its key in the file, too.
func TestWhatWasReleasedStays(t *testing.T) {
	const file = "testdata/released.txt"
	var offered []string
	for _, cmd := range commandsFrom(newRoot()) {
		offered = append(offered, cmd.CommandPath())
		for _, alias := range cmd.Aliases {
			offered = append(offered, cmd.Parent().CommandPath()+" "+alias)
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { offered = append(offered, cmd.CommandPath()+" --"+f.Name) })
	}
	text, err := os.ReadFile(file)
	must(t, err)
	released := regexp.MustCompile(`(?m)^roomsrv.*`).FindAllString(string(text), -1)
	for _, line := range released {
		if !slices.Contains(offered, line) {
			t.Errorf("released, and so it must stay: %s", line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(released, line) {
			t.Errorf("new; if it is to stay for good, add it to %s: %s", file, line)
		}
	}
}
