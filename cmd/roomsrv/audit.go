package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) auditCommand() *cobra.Command { return lister("audit", a.auditList) }

func (a *app) auditList(name string) *cobra.Command {
	var limit uint32
	cmd := command(name+" [ID]", `Show who did what, the newest first

With an ID, it shows what was done to that ID. BY is - for a command on this
machine, and VIA names the way by which the change came.`, "roomsrv audit --limit 200\nroomsrv audit list '@…=.ed25519' --json",
		a.withRoom(func(ctx context.Context, r *room, args []string) error {
			var subject *ssb.ID
			if len(args) > 0 {
				id, err := ssb.ParseID(args[0])
				if err != nil {
					return err
				}
				subject = &id
			}
			entries, err := r.Audit(ctx, operator, subject, store.Page{Limit: int(limit)})
			if err != nil {
				return err
			}
			return printTable(a, entries, "TIME\tACTION\tSUBJECT\tBY\tVIA\tDETAIL", func(e store.Entry) []any {
				return []any{e.Time, e.Action, e.Subject, e.Actor, e.Via, e.Detail}
			})
		}))
	cmd.Flags().Uint32Var(&limit, "limit", 50, "the `NUMBER` of entries to show; 0 for all")
	return a.withJSON(cmd)
}
