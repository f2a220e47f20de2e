package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
)

func (a *app) backupCommand() *cobra.Command {
	return cli.Command("backup FILE", `Write the store and the keys to a new file, even while the room runs

FILE, a tar archive in gzip, must not exist yet. Whoever has it can pose as the
room, so keep it private. It leaves out the settings file and the certificates.`, "roomsrv backup room.tar.gz",
		func(ctx context.Context, args []string) error {
			dir, err := datadir.OpenExisting(ctx, a.Config.Data)
			if err != nil {
				return err
			}
			defer dir.Close()
			return a.Say(dir.Backup(ctx, args[0]), "Wrote %s. It holds the room's keys, so keep it private.", args[0])
		})
}

func (a *app) restoreCommand() *cobra.Command {
	return cli.Command("restore FILE", `Make a room from a backup

FILE is one that 'roomsrv backup' wrote. It is checked whole before the room
appears, in a data directory that must be empty or missing.

All that happened since the backup is undone: whatever was revoked, removed or
banned since then works again.`, "roomsrv restore room.tar.gz --data restored",
		func(ctx context.Context, args []string) error {
			id, err := datadir.Restore(ctx, args[0], a.Config.Data)
			return a.Say(err, "Restored the room %s into %s.", id, a.Config.Data)
		})
}
