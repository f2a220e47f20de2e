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
	return cli.Command("backup FILE", `Write the store and the keys to a new file, even while the room runs

FILE, a tar archive in gzip, must not exist yet; - is standard output. Whoever
has it can pose as the room, so keep it private. It leaves out the settings file
and the certificates.`, "roomsrv backup room.tar.gz\nroomsrv backup - | ssh other.example 'cat > room.tar.gz'",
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
	return cli.Command("restore FILE", `Make a room from a backup

FILE is one that the room or 'roomsrv backup' wrote; - is standard input. It is
checked whole before the room appears, in a data directory that must be empty or
missing.

All that happened since the backup is undone: whatever was revoked, removed or
banned since then works again.`, "roomsrv restore room.tar.gz --data restored",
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
