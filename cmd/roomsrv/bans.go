package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) bansCommand() *cobra.Command {
	var reason string
	var force, withInvitees bool
	add := cli.Command("add WHO", `Keep an ID out of the room, and end its membership

The room closes the ID's connections at once. You can also ban an ID that is not
a member.`, "roomsrv bans add '@…=.ed25519' --reason spam",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			if !withInvitees {
				err := r.Ban(ctx, cli.Operator, id, reason, force)
				return a.Say(err, "%s is banned.", r.Who(ctx, id))
			}
			removed, err := r.BanWithInvitees(ctx, cli.Operator, id, reason, force)
			return a.Say(err, "%s is banned.%s", r.Who(ctx, id), removedSection(ctx, r, removed))
		}))
	add.Flags().StringVar(&reason, "reason", "", "the reason, as `TEXT` that moderators can read")
	add.Flags().BoolVar(&withInvitees, "remove-invitees", false,
		"also remove the members whom this person invited or added, except moderators and admins")

	return cli.Group("bans ban", `Ban IDs, and lift and list bans

A banned ID cannot connect, sign in or claim an invite, in any privacy mode.`, cli.WithForce(add, &force),
		cli.Command("remove WHO", `Lift a ban

If the ban ended a membership, the person must be added or invited again.`, "roomsrv bans remove '@…=.ed25519'",
			a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
				return a.Say(r.Unban(ctx, cli.Operator, id), "%s is no longer banned.", r.Who(ctx, id))
			})),
		a.WithJSON(cli.Command("list", "List the bans", "roomsrv bans list",
			a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
				bans, err := r.Bans(ctx, cli.Operator, store.Page{})
				if err != nil {
					return err
				}
				return cli.PrintTable(a.App, bans, "ID\tSINCE\tBY\tREASON\tNAME", func(b store.Ban) []any {
					return []any{b.ID, b.Created, b.BannedBy, b.Reason, b.Name}
				})
			}))))
}
