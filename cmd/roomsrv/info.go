package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) infoCommand() *cobra.Command {
	return a.WithJSON(cli.Command("info", `Show the room's ID, addresses and mode

The addresses are those of the last 'roomsrv serve', or before the first, those
that the settings would give.`, "roomsrv info\nroomsrv info --json",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			members, err := r.CountMembers(ctx, store.RoleMember)
			if err != nil {
				return err
			}
			info := struct {
				ID        ssb.ID     `json:"id"`
				Address   string     `json:"multiserverAddress"`
				URL       string     `json:"url"`
				WebSocket string     `json:"webSocketAddress"`
				Name      string     `json:"name"`
				Mode      store.Mode `json:"mode"`
				Members   int        `json:"members"`
			}{r.ID(), r.Site.Address, r.Site.URL, multiserver.WebSocket(r.Site.URL, r.ID()), r.Name(r.Site), r.Settings().Mode, members}
			return a.PrintFields(info, "Name", info.Name, "ID", info.ID, "Website", info.URL, "Address", info.Address,
				"WebSocket", info.WebSocket, "Mode", info.Mode, "Members", info.Members)
		})))
}
