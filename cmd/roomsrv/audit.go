package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) auditCommand() *cobra.Command { return cli.Lister("audit", a.auditList) }

func (a *app) auditList(name string) *cobra.Command {
	var limit uint32
	cmd := cli.Command(name+" [WHO]", `Show the audit log of who did what, newest first

With WHO, only the changes made to that person are shown. The column BY shows who
made a change, or - for a command on this machine. VIA shows where it was made,
such as the dashboard or the command line.`,
		"roomsrv audit --limit 200\nroomsrv audit list '@…=.ed25519' --json",
		a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
			var subject *ssb.ID
			if len(args) > 0 {
				id, err := r.Resolve(ctx, cli.Operator, args[0])
				if err != nil {
					return err
				}
				subject = &id
			}
			entries, err := r.Audit(ctx, cli.Operator, subject, store.Page{Limit: int(limit)})
			if err != nil {
				return err
			}
			const header = "TIME\tACTION\tSUBJECT\tBY\tVIA\tDETAIL\tSUBJECT NAME\tBY NAME"
			return cli.PrintTable(a.App, entries, header, func(e store.Entry) []any {
				return []any{e.Time, e.Action, e.Subject, e.Actor, e.Via, e.Detail, e.SubjectName, e.ActorName}
			})
		}))
	cmd.Flags().Uint32Var(&limit, "limit", 50, "the `NUMBER` of entries to show; 0 for all")
	return a.WithJSON(cmd)
}
