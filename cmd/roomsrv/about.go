package main

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
)

// version is set by the linker for a release.
var version string

func versionText() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

func (a *app) versionCommand() *cobra.Command {
	return cli.IgnoringSettings(cli.Command("version", "Print the version", "roomsrv version",
		func(context.Context, []string) error { return a.Say(nil, "roomsrv %s", versionText()) }))
}

func (a *app) completionCommand(root *cobra.Command) *cobra.Command {
	return cli.IgnoringSettings(cli.Command("completion SHELL", `Print a tab completion script for a shell

SHELL is bash, zsh or fish.`,
		"source <(roomsrv completion bash)\nroomsrv completion fish > ~/.config/fish/completions/roomsrv.fish",
		func(_ context.Context, args []string) error {
			switch args[0] {
			case "bash":
				return root.GenBashCompletionV2(a.Out, true)
			case "zsh":
				return root.GenZshCompletion(a.Out)
			case "fish":
				return root.GenFishCompletion(a.Out, true)
			}
			return fmt.Errorf("%q is not one of: bash, zsh, fish", args[0])
		}))
}

// helpCommand stands in for cobra's, which takes an unknown command for a success.
func helpCommand(root *cobra.Command) *cobra.Command {
	return cli.IgnoringSettings(cli.Command("help [COMMAND] [SUBCOMMAND]", `Explain a command

This is the same as adding --help after COMMAND and SUBCOMMAND.`, "roomsrv help members import",
		func(_ context.Context, args []string) error {
			cmd, rest, err := root.Find(args)
			if err != nil {
				return err
			} else if len(rest) > 0 {
				return cli.UnknownCommand(cmd, rest[0])
			}
			cmd.InitDefaultHelpFlag()
			return cmd.Help()
		}))
}
