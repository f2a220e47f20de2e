package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/datadir"
)

func (a *app) backupCommand() *cobra.Command {
	return command("backup FILE", "Write the store and the keys to a new file, even while the room runs", "roomsrv backup room.tar.gz",
		func(ctx context.Context, args []string) error {
			dir, err := datadir.OpenExisting(ctx, a.config.Data)
			if err != nil {
				return err
			}
			defer dir.Close()
			return a.say(dir.Backup(ctx, args[0]), "Wrote %s. It holds the room's keys, so keep it private.", args[0])
		})
}

func (a *app) restoreCommand() *cobra.Command {
	return command("restore FILE", "Check a backup, and make an empty data directory that room", "roomsrv restore room.tar.gz",
		func(ctx context.Context, args []string) error {
			id, err := datadir.Restore(ctx, args[0], a.config.Data)
			return a.say(err, "Restored the room %s into %s.", id, a.config.Data)
		})
}
