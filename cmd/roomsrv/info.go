package main

import (
	"context"
	"runtime/debug"

	"github.com/spf13/cobra"

	"roomsrv/internal/datadir"
	"roomsrv/internal/multiserver"
	liveroom "roomsrv/internal/room"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) infoCommand() *cobra.Command {
	return a.withJSON(command("info", "Show the room's ID and its addresses as last served", "roomsrv info --json",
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

func (a *app) peersCommand() *cobra.Command {
	return a.withJSON(command("peers", "List who is connected to the running room", "roomsrv peers",
		a.withRoom(func(ctx context.Context, r *room, _ []string) error {
			var peers []liveroom.Peer
			if err := r.dir.Ask(ctx, datadir.PeersPath, &peers); err != nil {
				return err
			}
			return printTable(a, peers, "ID\tROLE\tSINCE\tCONNECTIONS\tATTENDING", func(p liveroom.Peer) []any {
				return []any{p.ID, p.Role, p.Since, p.Connections, p.Attending}
			})
		})))
}

func (a *app) auditCommand() *cobra.Command {
	var page store.Page
	cmd := command("audit [ID]", "Show who did what, the newest first; with an ID, what was done to it", "roomsrv audit --limit 200",
		a.withRoom(func(ctx context.Context, r *room, args []string) error {
			var subject *ssb.ID
			if len(args) > 0 {
				id, err := ssb.ParseID(args[0])
				if err != nil {
					return err
				}
				subject = &id
			}
			entries, err := r.Audit(ctx, operator, subject, page)
			if err != nil {
				return err
			}
			return printTable(a, entries, "TIME\tACTION\tSUBJECT\tBY\tVIA\tDETAIL", func(e store.Entry) []any {
				return []any{e.Time, e.Action, e.Subject, e.Actor, e.Via, e.Detail}
			})
		}))
	cmd.Flags().IntVar(&page.Limit, "limit", 50, "how many entries to show; 0 for all")
	return a.withJSON(cmd)
}

// version is set by the linker for a release.
var version string

func versionText() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

func (a *app) versionCommand() *cobra.Command {
	cmd := command("version", "Print the version", "roomsrv version", func(context.Context, []string) error {
		return a.say(nil, "roomsrv %s", versionText())
	})
	cmd.PersistentPreRun = func(*cobra.Command, []string) {} // it works with broken settings, too
	return cmd
}
