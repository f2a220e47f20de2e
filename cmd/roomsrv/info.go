package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) infoCommand() *cobra.Command {
	return a.withJSON(command("info", `Show the room's ID, addresses and mode

The addresses are those of the last 'roomsrv serve', or before the first, those
that the settings would give.`, "roomsrv info\nroomsrv info --json",
		a.withRoom(func(ctx context.Context, r *room, _ []string) error {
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
			}{r.ID(), r.site.Address, r.site.URL, multiserver.WebSocket(r.site.URL, r.ID()), r.Name(r.site), r.Settings().Mode, members}
			return a.printFields(info, "Name", info.Name, "ID", info.ID, "Website", info.URL, "Address", info.Address,
				"WebSocket", info.WebSocket, "Mode", info.Mode, "Members", info.Members)
		})))
}
