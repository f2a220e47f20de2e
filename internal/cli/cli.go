// Package cli is what the commands of the core and of the features are made from:
// their help, flags, input and output, and the room that they open.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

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

	args        []string
	mayMakeRoom bool
}

// A Commander is a feature that brings a command.
type Commander interface {
	Command(*App) *cobra.Command
}

// addingVerbs name the commands that may make a room, so that it can be filled before its
// first start. For any other, a directory without a room is a mistyped one.
var addingVerbs = []string{"add", "create", "import", "set"}

// An ExitError ends the program with another code than 1.
type ExitError struct {
	Err  error
	Code int
}

func (e ExitError) Error() string { return e.Err.Error() }

// Root returns the command that holds all others, and has the flags that all take.
func (a *App) Root(help string) *cobra.Command {
	a.Config = server.NewConfig(a.Features)
	cobra.EnableCommandSorting = false
	root := Group("roomsrv", help)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetUsageTemplate(usageTemplate)
	root.SetFlagErrorFunc(flagError)
	a.AddSettings(root.PersistentFlags(), "data", "config")
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		a.mayMakeRoom = slices.Contains(addingVerbs, cmd.Name())
		return a.Config.Load(a.Getenv)
	}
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
	a.args = args
	root.SetArgs(args)
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(a.Err, "roomsrv:", err)
	if exit, ok := errors.AsType[ExitError](err); ok {
		return exit.Code
	}
	return 1
}

// ReadSettingsAgain reads them into new features, for a command whose flags are all settings.
func (a *App) ReadSettingsAgain(features []server.Feature) (*config.Config, error) {
	c := server.NewConfig(features)
	if err := c.Flags().Parse(a.args); err != nil {
		return nil, err
	}
	return c, c.Load(a.Getenv)
}
