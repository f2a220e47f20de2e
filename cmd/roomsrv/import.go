package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server/logging"
)

func (a *app) importCommand() *cobra.Command {
	return cli.Group("import", `Import a room from other server software

To import only a list of members, use 'roomsrv members import'.`,
		cli.Command("go-ssb-room DIR", `Make a room from the files of go-ssb-room

DIR is go-ssb-room's -repo directory, which has the files roomdb and secret. The
import does not change it. Stop go-ssb-room first. The new room's data directory
must be empty or missing.

The room keeps its ID, members, passwords, aliases, bans, open invites and
notices. The import prints a note for each item that it changed or skipped.`,
			"roomsrv import go-ssb-room ~/.ssb-go-room", a.importGoSSBRoom))
}

func (a *app) importGoSSBRoom(ctx context.Context, args []string) error {
	r, err := datadir.Import(ctx, args[0], a.Config, logging.New(a.Err, a.Config))
	if err != nil {
		return err
	}
	fields := []any{
		"Imported into", a.Config.Data, "ID", r.ID,
		"Mode", r.Settings.Mode, "Language", r.Settings.Language, "Alias style", r.Settings.AliasStyle,
		"Members", r.Members, "Passwords", r.Passwords, "Aliases", r.Aliases, "Bans", r.Bans,
		"Invites", r.Invites, "Notices", r.Notices,
	}
	for _, note := range r.Notes {
		fields = append(fields, "Note", note)
	}
	return a.PrintFields(r, fields...)
}
