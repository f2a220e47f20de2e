package main

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/ssb"
)

func (a *app) backupCommand() *cobra.Command {
	return cli.Command("backup FILE", `Back up the room's data and keys, even while it runs

FILE is the .tar.gz file to write, and must not exist yet. Use - for standard
output. Whoever has the backup can pose as the room, so keep it private. It does
not include the settings file or the certificates.

A running room also makes a daily backup; see --backup-every of 'roomsrv serve'.`,
		"roomsrv backup room.tar.gz\nroomsrv backup - | ssh other.example 'cat > room.tar.gz'",
		func(ctx context.Context, args []string) error {
			if args[0] == "-" {
				if isTerminal(a.Out) {
					return errors.New("a backup is not for a terminal; name a file, or redirect standard output")
				}
				return datadir.BackupTo(ctx, a.Config.Data, a.Out)
			}
			err := datadir.Backup(ctx, a.Config.Data, args[0])
			return a.Say(err, "Wrote %s. It holds the room's keys, so keep it private.", args[0])
		})
}

func (a *app) restoreCommand() *cobra.Command {
	return cli.Command("restore FILE", `Restore a room from a backup

FILE is a backup made by the room or by 'roomsrv backup'. Use - for standard
input. The data directory must be empty or missing. If the backup is damaged,
nothing is restored.

Everything that happened after the backup is undone. Members who were removed or
banned are back, and revoked invites and tokens work again.`, "roomsrv restore room.tar.gz --data restored",
		func(ctx context.Context, args []string) (err error) {
			var id ssb.ID
			if args[0] == "-" {
				id, err = datadir.RestoreFrom(ctx, a.In, "standard input", a.Config.Data)
			} else {
				id, err = datadir.Restore(ctx, args[0], a.Config.Data)
			}
			return a.Say(err, "Restored the room %s into %s.", id, a.Config.Data)
		})
}

func isTerminal(w io.Writer) bool {
	f, isFile := w.(*os.File)
	return isFile && isatty.IsTerminal(f.Fd())
}
