package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) membersCommand() *cobra.Command {
	return cli.Group("members member", `Add, name, remove, list, import and export members

A member can sign in and choose aliases. A moderator also looks after members,
bans and notices, and an admin also after roles and settings.`,
		a.membersAdd(), a.membersSetName(), a.membersSetUsername(), a.membersSetRole(), a.membersReplaceKey(),
		a.membersRemove(), a.membersRemoveInvitees(), a.membersList(), a.membersGet(), a.membersImport(), a.membersExport())
}

func (a *app) membersAdd() *cobra.Command {
	var roleName, name string
	cmd := cli.Command("add ID", `Make an ID a member

Without --role, a new ID is a plain member, and an existing one keeps its role.
A banned ID is refused. 'roomsrv welcome-link' prints a link to send to them.`,
		"roomsrv members add '@…=.ed25519' --name 'Ada Okafor' --role admin",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			role, err := community.ParseRole(roleName)
			if err != nil {
				return err
			}
			_, err = r.AddMember(ctx, cli.Operator, community.Admission{ID: id, Role: role, Name: name})
			if err != nil {
				return err
			}
			m, err := r.Member(ctx, cli.Operator, id)
			return a.Say(err, "%s has the role %s.", id, m.Role)
		}))
	cmd.Flags().StringVar(&roleName, "role", "", "the `ROLE`: member, moderator or admin")
	cmd.Flags().StringVar(&name, "name", "", "the person's name, as `TEXT`")
	return cmd
}

func (a *app) membersSetRole() *cobra.Command {
	var force bool
	return cli.WithForce(cli.Command("set-role WHO ROLE", `Change a member's role

ROLE is member, moderator or admin.`, "roomsrv members set-role wren-7k3q moderator",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, args []string) error {
			role, err := community.ParseRole(args[0])
			if err != nil {
				return err
			}
			return a.Say(r.SetRole(ctx, cli.Operator, id, role, force), "%s has the role %s.", id, role)
		})), &force)
}

func (a *app) membersSetName() *cobra.Command {
	return cli.Command("set-name WHO TEXT", `Set a member's name

A name has up to 64 characters, in any script. An empty TEXT removes it.`, "roomsrv members set-name wren-7k3q 'Ada Okafor'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, args []string) error {
			if err := r.SetName(ctx, cli.Operator, id, args[0]); err != nil {
				return err
			}
			if strings.TrimSpace(args[0]) == "" {
				return a.Say(nil, "%s has no name.", id)
			}
			return a.Say(nil, "%s is called %s.", id, cli.Cell(r.NameOf(ctx, id)))
		}))
}

func (a *app) membersSetUsername() *cobra.Command {
	return cli.Command("set-username WHO NAME", `Change the name by which other services know a member

NAME has up to 32 lower-case letters from a to z, digits and hyphens. A service
that goes by usernames gives the member the account of that name, and no longer
their old one. A username never passes to another person.`, "roomsrv members set-username wren-7k3q ada",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, args []string) error {
			err := r.SetUsername(ctx, cli.Operator, id, args[0])
			return a.Say(err, "%s has the username %s.", r.Who(ctx, id), strings.TrimSpace(args[0]))
		}))
}

func (a *app) membersReplaceKey() *cobra.Command {
	return cli.Command("replace-key WHO NEW-ID", `Give a member a new key, in place of a lost one

Role, name, username and history move to NEW-ID. The aliases are kept for it to
register again. The old key's sessions, password, passkeys, tokens and open invites
end at once, and it can never be that member again.`, "roomsrv members replace-key wren-7k3q '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, old ssb.ID, args []string) error {
			next, err := ssb.ParseID(args[0])
			if err != nil {
				return fmt.Errorf("NEW-ID: %w", err)
			}
			ending, err := a.endsWith(ctx, r, old, true)
			if err != nil {
				return err
			}
			if err := r.ReplaceKey(ctx, cli.Operator, old, next); err != nil {
				return err
			}
			m, err := r.Member(ctx, cli.Operator, next)
			return a.Say(err, "%s has replaced %s.%s%s", r.Who(ctx, next), old,
				section("Ended", ending), section("Aliases to register again, in the new app", m.KeptAliases))
		}))
}

func (a *app) membersList() *cobra.Command {
	var filter store.MemberFilter
	var roleName, inviter string
	cmd := cli.Command("list", `List the members, the newest first

LAST SEEN is the last day, in UTC, on which an app of theirs was connected.`,
		"roomsrv members list\nroomsrv members list --sort absent\nroomsrv members list --role admin --json",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) (err error) {
			if filter.Role, err = community.ParseRole(roleName); err != nil {
				return err
			}
			if inviter != "" {
				id, err := r.Resolve(ctx, cli.Operator, inviter)
				if err != nil {
					return err
				}
				filter.InvitedBy = &id
			}
			members, err := r.Members(ctx, cli.Operator, filter, store.Page{})
			if err != nil {
				return err
			}
			const header = "ID\tROLE\tJOINED\tALIASES\tLAST SEEN\tUSERNAME\tNAME"
			return cli.PrintTable(a.App, members, header, func(m store.Member) []any {
				return []any{m.ID, m.Role, m.Joined, strings.Join(m.Aliases, " "), cli.Day(m.LastSeen), m.Username, m.Name}
			})
		}))
	flags := cmd.Flags()
	flags.StringVar(&roleName, "role", "", "only those with this `ROLE`")
	flags.StringVar(&filter.Search, "search", "",
		"only those with this `TEXT` in a name, username or alias, or at the start of the ID")
	flags.StringVar(&inviter, "invited-by", "", "only those whom `WHO` invited or added")
	flags.StringVar((*string)(&filter.Order), "sort", "", "the `ORDER`: seen for the last seen first, or absent for the reverse")
	return a.WithJSON(cmd)
}

func (a *app) membersGet() *cobra.Command {
	return a.WithJSON(cli.Command("get WHO", "Show one member\n\nIt fails if that is not a member.",
		"roomsrv members get wren-7k3q",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			m, err := r.Member(ctx, cli.Operator, id)
			if err != nil {
				return err
			}
			inviter := ""
			if m.InvitedBy != nil {
				inviter = r.Who(ctx, *m.InvitedBy)
			}
			return a.PrintFields(m, "ID", m.ID, "Name", m.Name, "Username", m.Username, "Role", m.Role,
				"Joined", m.Joined, "Last seen", cli.Day(m.LastSeen), "Invited by", inviter,
				"Aliases", strings.Join(m.Aliases, " "), "Kept aliases", strings.Join(m.KeptAliases, " "))
		})))
}
