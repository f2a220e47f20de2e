package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) membersCommand() *cobra.Command {
	return cli.Group("members member", `Add, remove, list, import and export members

A member can sign in and choose aliases. A moderator also looks after members,
bans and notices, and an admin also after roles and settings.`,
		a.membersAdd(), a.membersSetRole(), a.membersRemove(), a.membersList(), a.membersGet(), a.membersImport(), a.membersExport())
}

func (a *app) membersAdd() *cobra.Command {
	var roleName string
	cmd := cli.Command("add ID", `Make an ID a member

Without --role, a new ID is a plain member, and an existing one keeps its role.
A banned ID is refused. 'roomsrv welcome-link' prints a link to send to them.`, "roomsrv members add '@…=.ed25519' --role admin",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			role, err := community.ParseRole(roleName)
			if err != nil {
				return err
			}
			if _, err := r.AddMember(ctx, cli.Operator, community.Admission{ID: id, Role: role}); err != nil {
				return err
			}
			m, err := r.Member(ctx, cli.Operator, id)
			return a.Say(err, "%s has the role %s.", id, m.Role)
		}))
	cmd.Flags().StringVar(&roleName, "role", "", "the `ROLE`: member, moderator or admin")
	return cmd
}

func (a *app) membersSetRole() *cobra.Command {
	var force bool
	return cli.WithForce(cli.Command("set-role ID ROLE", `Change a member's role

ROLE is member, moderator or admin.`, "roomsrv members set-role '@…=.ed25519' moderator",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, args []string) error {
			role, err := community.ParseRole(args[0])
			if err != nil {
				return err
			}
			return a.Say(r.SetRole(ctx, cli.Operator, id, role, force), "%s has the role %s.", id, role)
		})), &force)
}

func (a *app) membersRemove() *cobra.Command {
	var force bool
	return cli.WithForce(cli.Command("remove ID", `End a membership

Its sessions, aliases, open invites and tokens end with it. The ID can be invited
again; 'roomsrv bans add' keeps it out.`, "roomsrv members remove '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			return a.Say(r.RemoveMember(ctx, cli.Operator, id, force), "%s is no longer a member.", id)
		})), &force)
}

func (a *app) membersList() *cobra.Command {
	var filter store.MemberFilter
	var roleName string
	cmd := cli.Command("list", "List the members, the newest first", "roomsrv members list\nroomsrv members list --role admin --json",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) (err error) {
			if filter.Role, err = community.ParseRole(roleName); err != nil {
				return err
			}
			members, err := r.Members(ctx, cli.Operator, filter, store.Page{})
			if err != nil {
				return err
			}
			return cli.PrintTable(a.App, members, "ID\tROLE\tJOINED\tALIASES", func(m store.Member) []any {
				return []any{m.ID, m.Role, m.Joined, strings.Join(m.Aliases, " ")}
			})
		}))
	cmd.Flags().StringVar(&roleName, "role", "", "only those with this `ROLE`")
	cmd.Flags().StringVar(&filter.Search, "search", "", "only those whose ID starts with, or whose alias contains, this `TEXT`")
	return a.WithJSON(cmd)
}

func (a *app) membersGet() *cobra.Command {
	return a.WithJSON(cli.Command("get ID", "Show one member\n\nIt fails if the ID is not a member.", "roomsrv members get '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			m, err := r.Member(ctx, cli.Operator, id)
			if err != nil {
				return err
			}
			return a.PrintFields(m, "ID", m.ID, "Role", m.Role, "Joined", m.Joined, "Invited by", m.InvitedBy, "Aliases", strings.Join(m.Aliases, " "))
		})))
}
