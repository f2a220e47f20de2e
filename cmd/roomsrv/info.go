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

The addresses are those that the room had when it last ran. If it has never run,
they come from the settings. Code is the text to paste into an SSB app to connect
it to the room. It does not make anyone a member.`, "roomsrv info\nroomsrv info --json",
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
				Code      string     `json:"roomCode"`
				Name      string     `json:"name"`
				Mode      store.Mode `json:"mode"`
				Members   int        `json:"members"`
			}{
				r.ID(), r.Site.Address, r.Site.URL, multiserver.WebSocket(r.Site.URL, r.ID()), r.Site.RoomCode(),
				r.Name(r.Site), r.Settings().Mode, members,
			}
			return a.PrintFields(info, "Name", info.Name, "ID", info.ID, "Website", info.URL, "Address", info.Address,
				"WebSocket", info.WebSocket, "Code", info.Code, "Mode", info.Mode, "Members", info.Members)
		})))
}
