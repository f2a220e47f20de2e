package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/datadir"

	liveroom "roomsrv/internal/room"
)

func (a *app) peersCommand() *cobra.Command { return cli.Lister("peers", a.peersList) }

func (a *app) peersList(name string) *cobra.Command {
	return a.WithJSON(cli.Command(name, `List who is connected to the running room

The column ATTENDING says whether others can reach that peer through the room.
The command fails if the room is not running.`, "roomsrv peers\nroomsrv peers list --json",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			var peers []liveroom.Peer
			if err := r.Dir.Ask(ctx, datadir.PeersPath, &peers); err != nil {
				return err
			}
			return cli.PrintTable(a.App, peers, "ID\tROLE\tSINCE\tCONNECTIONS\tATTENDING\tNAME", func(p liveroom.Peer) []any {
				return []any{p.ID, p.Role, p.Since, p.Connections, p.Attending, r.NameOf(ctx, p.ID)}
			})
		})))
}
