package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server"
	"roomsrv/internal/server/certs"
)

func (a *app) reloadCommand() *cobra.Command {
	const unchanged = "the settings were not reloaded, and nothing has changed"
	cmd := cli.Command("reload", `Apply changed settings to the running room

The room reads its settings file again, and drops no connection. It applies
[[service]], [[oidc_client]], [[discharge]], [[app]], [lightning], [rpc],
[backup] and the log level. It also retries a failed certificate or backup.

Any other setting needs a restart, and the command names those that you have
changed. If the settings have a mistake, nothing changes.

Sending SIGHUP to the room does the same, and puts the result in the log.`, "roomsrv reload",
		func(ctx context.Context, _ []string) error {
			var answer server.ReloadAnswer
			if err := datadir.Ask(ctx, a.Config.Data, datadir.ReloadPath, &answer); err != nil {
				return err
			}
			if answer.Error != "" {
				return fmt.Errorf("%s: %s", unchanged, answer.Error)
			}
			if answer.NoFile {
				return a.Say(nil, "Reloaded, but the room was started without a settings file, so it read none. "+
					"To use a file, restart the room with --config FILE.")
			}
			if len(answer.NeedRestart) == 0 {
				return a.Say(nil, "Reloaded the settings.")
			}
			names := strings.Join(answer.NeedRestart, ", ")
			return a.Say(nil, "Reloaded the settings. These change only with a restart: %s.", names)
		})
	cmd.PersistentPreRunE = func(*cobra.Command, []string) error {
		if err := a.Config.Load(a.Getenv); err != nil {
			return fmt.Errorf("%s: %w", unchanged, err)
		}
		return nil
	}
	return cmd
}

func (a *app) checkCommand() *cobra.Command {
	cmd := cli.Command("check [FILE]", `Check the settings, without starting the room

This reads the settings as 'roomsrv serve' would, and the files that they name.
It opens no port and changes nothing. FILE is the settings file to check, and is
the same as --config FILE.`, "roomsrv check\nroomsrv check new.toml",
		func(context.Context, []string) error {
			if err := errors.Join(certs.CheckSettings(a.Config), a.Config.LoadFiles()); err != nil {
				return err
			}
			if a.Config.File == "" {
				return a.Say(nil, "The settings are good. No settings file was named.")
			}
			return a.Say(nil, "The settings in %s are good.", a.Config.File)
		})
	cmd.PersistentPreRunE = func(_ *cobra.Command, args []string) error {
		if len(args) > 0 {
			if err := a.Config.Flags().Set("config", args[0]); err != nil {
				return err
			}
		}
		return a.Config.Load(a.Getenv)
	}
	return cmd
}
