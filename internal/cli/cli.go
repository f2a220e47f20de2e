// Package cli is what the commands of the core and of the features are made from:
// their help, flags, input and output, and the room that they open.
package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"roomsrv/internal/config"
	"roomsrv/internal/server"
)

// An App is one run of the program.
type App struct {
	In       io.Reader
	Out, Err io.Writer // results go to Out, and all else to Err
	Getenv   func(string) string
	Features []server.Feature

	Config *config.Config // made by Root, and loaded before a command runs
	JSON   bool           // --json was given
}

// A Commander is a feature that brings a command.
type Commander interface {
	Command(*App) *cobra.Command
}

// Root returns the command that holds all others, and has the flags that all take.
func (a *App) Root(help string) *cobra.Command {
	a.Config = server.NewConfig(a.Features)
	cobra.EnableCommandSorting = false
	root := Group("roomsrv", help)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetUsageTemplate(usageTemplate)
	root.SetFlagErrorFunc(flagError)
	a.AddSettings(root.PersistentFlags(), "data", "config")
	root.PersistentPreRunE = func(*cobra.Command, []string) error { return a.Config.Load(a.Getenv) }
	return root
}

// FeatureCommands returns the commands that the features bring.
func (a *App) FeatureCommands() (commands []*cobra.Command) {
	for _, f := range a.Features {
		if commander, ok := f.(Commander); ok {
			commands = append(commands, commander.Command(a))
		}
	}
	return commands
}

// Execute runs the command that args name, and returns the exit code.
func (a *App) Execute(ctx context.Context, root *cobra.Command, args []string) int {
	root.SetArgs(args)
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(a.Err, "roomsrv:", err)
		return 1
	}
	return 0
}
