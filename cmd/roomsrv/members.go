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

A member can sign in and register aliases. A moderator can also manage members,
bans and notices. An admin can also change roles and settings.`,
		a.membersAdd(), a.membersSetName(), a.membersSetUsername(), a.membersSetRole(), a.membersReplaceKey(),
		a.membersRemove(), a.membersRemoveInvitees(), a.membersList(), a.membersGet(),
		a.membersImport(), a.membersExport())
}

func (a *app) membersAdd() *cobra.Command {
	var roleName, name string
	cmd := cli.Command("add ID", `Make an ID a member

Without --role, a new ID gets the role member, and an existing member keeps their
role. A banned ID is refused. Afterwards, 'roomsrv welcome-link' prints a link
that you can send to the new member.`,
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
			return a.Say(err, "%s has the role %s.", r.Who(ctx, id), m.Role)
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
			err = r.SetRole(ctx, cli.Operator, id, role, force)
			return a.Say(err, "%s has the role %s.", r.Who(ctx, id), role)
		})), &force)
}

func (a *app) membersSetName() *cobra.Command {
	return cli.Command("set-name WHO TEXT", `Set a member's name

A name has up to 64 characters, in any script. An empty TEXT removes it.`,
		"roomsrv members set-name wren-7k3q 'Ada Okafor'",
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

NAME has up to 32 characters: the letters a to z, digits and hyphens. In a
service that identifies people by username, the member then gets the account
called NAME, and loses access to their old account. The room never gives a
username to a second person.`, "roomsrv members set-username wren-7k3q ada",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, args []string) error {
			err := r.SetUsername(ctx, cli.Operator, id, args[0])
			return a.Say(err, "%s has the username %s.", r.Who(ctx, id), strings.TrimSpace(args[0]))
		}))
}

func (a *app) membersReplaceKey() *cobra.Command {
	return cli.Command("replace-key WHO NEW-ID", `Give a member a new key, in place of a lost one

The member's role, name, username and history move to the SSB ID NEW-ID. Their
aliases are reserved, so that they can register them again in the new app. The
old key's sessions, password, passkeys, tokens and open invites stop working at
once. The old key can never be given back to that member.`, "roomsrv members replace-key wren-7k3q '@…=.ed25519'",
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
	cmd := cli.Command("list", `List the members, newest first

LAST SEEN is the last day, in UTC, on which the member's app was connected.`,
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
				aliases := strings.Join(m.Aliases, " ")
				return []any{m.ID, m.Role, m.Joined, aliases, cli.Day(m.LastSeen), m.Username, m.Name}
			})
		}))
	flags := cmd.Flags()
	flags.StringVar(&roleName, "role", "", "list only members with this `ROLE`")
	flags.StringVar(&filter.Search, "search", "",
		"list only members with this `TEXT` in a name, username or alias, or at the start of the ID")
	flags.StringVar(&inviter, "invited-by", "", "list only members whom `WHO` invited or added")
	flags.StringVar((*string)(&filter.Order), "sort", "",
		"the `ORDER`: seen (most recently seen first) or absent (longest absent first)")
	return a.WithJSON(cmd)
}

func (a *app) membersGet() *cobra.Command {
	return a.WithJSON(cli.Command("get WHO", "Show one member\n\nThe command fails if WHO is not a member.",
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
