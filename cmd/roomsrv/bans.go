package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) bansCommand() *cobra.Command {
	var reason string
	var force bool
	add := command("add ID", `Keep an ID out of the room, and end its membership

Its connections are closed at once. It need not be a member.`, "roomsrv bans add '@…=.ed25519' --reason spam",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
			return a.say(r.Ban(ctx, operator, id, reason, force), "%s is banned.", id)
		}))
	add.Flags().StringVar(&reason, "reason", "", "a `TEXT` for the moderators")

	return group("bans ban", `Ban IDs, and lift and list bans

A banned ID cannot connect, sign in or claim an invite, in any privacy mode.`, withForce(add, &force),
		command("remove ID", `Lift a ban

A membership that the ban ended does not come back.`, "roomsrv bans remove '@…=.ed25519'",
			a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
				return a.say(r.Unban(ctx, operator, id), "%s is no longer banned.", id)
			})),
		a.withJSON(command("list", "List the bans", "roomsrv bans list",
			a.withRoom(func(ctx context.Context, r *room, _ []string) error {
				bans, err := r.Bans(ctx, operator, store.Page{})
				if err != nil {
					return err
				}
				return printTable(a, bans, "ID\tSINCE\tBY\tREASON", func(b store.Ban) []any { return []any{b.ID, b.Created, b.BannedBy, b.Reason} })
			}))))
}
