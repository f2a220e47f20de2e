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
	cmd := cli.Command("reload", `Have the running room read its settings again

It takes up services, clients, discharges, Lightning, backups and the log level,
and drops no connection. A failed certificate or backup is tried again.

Bad settings change nothing. Any other setting that has changed is named, and
keeps its value until a restart. SIGHUP does the same, and tells the log.`, "roomsrv reload",
		func(ctx context.Context, _ []string) error {
			var answer server.ReloadAnswer
			if err := datadir.Ask(ctx, a.Config.Data, datadir.ReloadPath, &answer); err != nil {
				return err
			}
			if answer.Error != "" {
				return fmt.Errorf("%s: %s", unchanged, answer.Error)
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

It reads the settings as 'roomsrv serve' would, and the files that they name. It
opens no port and no data directory. FILE is the same as --config.`, "roomsrv check\nroomsrv check new.toml",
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
