package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server/logging"
)

func (a *app) importCommand() *cobra.Command {
	return cli.Group("import", `Bring a room over from another server

A list of IDs is not a room: 'roomsrv members import' reads that.`,
		cli.Command("go-ssb-room DIR", `Make a room from the files of go-ssb-room

DIR is go-ssb-room's -repo, with the files roomdb and secret, and is only read.
Stop go-ssb-room first. The data directory must be empty or missing.

The room keeps its ID, members, passwords, aliases, bans, open invites and
notices. A note is printed for each thing that could not come as it was.`,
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
		"Members", r.Members, "Passwords", r.Passwords, "Aliases", r.Aliases, "Bans", r.Bans, "Invites", r.Invites, "Notices", r.Notices,
	}
	for _, note := range r.Notes {
		fields = append(fields, "Note", note)
	}
	return a.PrintFields(r, fields...)
}
