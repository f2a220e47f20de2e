// Command roomsrv runs and manages a Secure Scuttlebutt room.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"roomsrv/internal/config"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal is not caught, and ends the process
	a := &app{in: os.Stdin, out: os.Stdout, err: os.Stderr, getenv: os.Getenv}
	os.Exit(a.run(ctx, os.Args[1:]))
}

// An app is one run of the command.
type app struct {
	in       io.Reader
	out, err io.Writer // results go to out, and all else to err
	getenv   func(string) string

	config *config.Config
	json   bool
}

func (a *app) run(ctx context.Context, args []string) (exitCode int) {
	a.config = config.New()
	root := a.rootCommand()
	root.SetArgs(a.translateOldFlags(args))
	root.SetOut(a.out)
	root.SetErr(a.err)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(a.err, "roomsrv:", err)
		return 1
	}
	return 0
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := group("roomsrv", "A Secure Scuttlebutt room server with Sign-in with SSB",
		a.serveCommand(), a.infoCommand(), a.peersCommand(),
		a.membersCommand(), a.invitesCommand(), a.aliasesCommand(), a.bansCommand(), a.settingsCommand(), a.auditCommand(),
		a.sessionsCommand(), a.loginLinkCommand(), a.resetLinkCommand(), a.signinCommand(),
		a.tokenCommand(), a.dischargeCommand(), a.fetchCommand(),
		a.backupCommand(), a.restoreCommand(), a.importCommand(), a.doctorCommand(), a.versionCommand())
	root.Example = `  roomsrv serve                          try it on this machine
  roomsrv serve --domain room.example    run a public room
  roomsrv invites create                 invite someone`
	root.SilenceErrors, root.SilenceUsage = true, true
	root.Version = versionText()
	root.SetFlagErrorFunc(usageError)
	a.addSettings(root.PersistentFlags(), "data", "config")
	root.PersistentPreRunE = func(*cobra.Command, []string) error { return a.config.Load(a.getenv) }
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nsee '%s --help'", err, cmd.CommandPath())
}

// group returns a command that only holds others.
func group(name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return fmt.Errorf("a command is missing\n\n%s", cmd.UsageString())
			}
			if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
				return fmt.Errorf("unknown command %q; did you mean %q?", args[0], similar[0])
			}
			return usageError(cmd, fmt.Errorf("unknown command %q", args[0]))
		},
	}
	cmd.AddCommand(children...)
	return cmd
}

// command returns one that takes the arguments which use names after its own
// name; those in brackets may be left out.
func command(use, short, example string, run func(ctx context.Context, args []string) error) *cobra.Command {
	most := strings.Count(use, " ")
	least := most - strings.Count(use, "[")
	return &cobra.Command{
		Use: use, Short: short, Example: "  " + strings.ReplaceAll(example, "\n", "\n  "),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) < least || len(args) > most {
				return usageError(cmd, fmt.Errorf("usage: %s", cmd.UseLine()))
			}
			return run(cmd.Context(), args)
		},
	}
}
