package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) membersCommand() *cobra.Command {
	return group("members", "Add, remove, list, import and export members",
		a.membersAdd(), a.membersRole(), a.membersRemove(), a.membersList(), a.membersImport(), a.membersExport())
}

func addForce(cmd *cobra.Command, force *bool) *cobra.Command {
	cmd.Flags().BoolVar(force, "force", false, "do it even to the last admin")
	return cmd
}

func (a *app) membersAdd() *cobra.Command {
	var roleName string
	cmd := command("add ID", "Make an ID a member", "roomsrv members add '@…=.ed25519' --role admin",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
			role, err := community.ParseRole(roleName)
			if err != nil {
				return err
			}
			if _, err := r.AddMember(ctx, operator, community.Admission{ID: id, Role: role}); err != nil {
				return err
			}
			m, err := r.Member(ctx, operator, id)
			return a.say(err, "%s has the role %s.", id, m.Role)
		}))
	cmd.Flags().StringVar(&roleName, "role", "", "the `ROLE`: member, moderator or admin; without it, one who is a member keeps theirs")
	return cmd
}

func (a *app) membersRole() *cobra.Command {
	var force bool
	return addForce(command("set-role ID ROLE", "Make a member a member, moderator or admin", "roomsrv members set-role '@…=.ed25519' moderator",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, args []string) error {
			role, err := community.ParseRole(args[0])
			if err != nil {
				return err
			}
			return a.say(r.SetRole(ctx, operator, id, role, force), "%s has the role %s.", id, role)
		})), &force)
}

func (a *app) membersRemove() *cobra.Command {
	var force bool
	return addForce(command("remove ID", "End a membership, with its sessions, aliases and invites", "roomsrv members remove '@…=.ed25519'",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
			return a.say(r.RemoveMember(ctx, operator, id, force), "%s is no longer a member.", id)
		})), &force)
}

func (a *app) membersList() *cobra.Command {
	var filter store.MemberFilter
	var roleName string
	cmd := command("list", "List the members, the newest first", "roomsrv members list --role admin --json",
		a.withRoom(func(ctx context.Context, r *room, _ []string) (err error) {
			if filter.Role, err = community.ParseRole(roleName); err != nil {
				return err
			}
			members, err := r.Members(ctx, operator, filter, store.Page{})
			if err != nil {
				return err
			}
			return printTable(a, members, "ID\tROLE\tJOINED\tALIASES", func(m store.Member) []any {
				return []any{m.ID, m.Role, m.Joined, strings.Join(m.Aliases, " ")}
			})
		}))
	cmd.Flags().StringVar(&roleName, "role", "", "only those with this `ROLE`")
	cmd.Flags().StringVar(&filter.Search, "search", "", "only those whose ID starts with, or whose alias contains, this `TEXT`")
	return a.withJSON(cmd)
}
