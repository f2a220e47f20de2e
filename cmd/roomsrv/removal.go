package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) membersRemove() *cobra.Command {
	var force, takeInvites, dryRun bool
	cmd := cli.Command("remove WHO", `End a membership

Its sessions, aliases, open invites and tokens end with it, and the invites and
tokens are listed. The ID can be invited again; 'roomsrv bans add' keeps it out.`,
		"roomsrv members remove wren-7k3q --dry-run\nroomsrv members remove wren-7k3q --take-invites",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			if _, err := r.Member(ctx, cli.Operator, id); err != nil {
				return err
			}
			ending, err := a.endsWith(ctx, r, id, !takeInvites)
			if err != nil {
				return err
			}
			if dryRun {
				return a.Say(nil, "%s is still a member.%s", r.Who(ctx, id), section("These would end", ending))
			}
			remove := r.RemoveMember
			if takeInvites {
				remove = r.RemoveAndTakeInvites
			}
			err = remove(ctx, cli.Operator, id, force)
			return a.Say(err, "%s is no longer a member.%s", r.Who(ctx, id), section("Ended", ending))
		}))
	cmd.Flags().BoolVar(&takeInvites, "take-invites", false, "keep the open invites working, as the operator's")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only list the invites and tokens that would end")
	return cli.WithForce(cmd, &force)
}

func (a *app) membersRemoveInvitees() *cobra.Command {
	return cli.Command("remove-invitees WHO", `Remove those whom someone invited or added

WHO need not be a member any more. Moderators and admins among them stay.
'roomsrv members list --invited-by WHO' shows them first.`, "roomsrv members remove-invitees wren-7k3q",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			removed, err := r.RemoveInvitees(ctx, cli.Operator, id)
			return a.Say(err, "%d removed.%s", len(removed), removedSection(ctx, r, removed))
		}))
}

// endsWith names the tokens of a member, and if asked their open invites.
func (a *app) endsWith(ctx context.Context, r *cli.Room, id ssb.ID, withInvites bool) ([]string, error) {
	ending, err := a.Holdings(ctx, r, id)
	if err != nil || !withInvites {
		return ending, err
	}
	invites, err := r.Invites(ctx, cli.Operator, &id, store.Page{})
	for _, i := range invites {
		ending = append(ending, strings.Join(strings.Fields(fmt.Sprintf("invite #%d %s %s", i.Seq, i.Name, i.Note)), " "))
	}
	return ending, err
}

func removedSection(ctx context.Context, r *cli.Room, removed []store.Member) string {
	var people []string
	for _, m := range removed {
		people = append(people, r.Who(ctx, m.ID))
	}
	return section("No longer members", people)
}

// section returns a titled list, to follow a line. It is empty without items.
func section(title string, items []string) string {
	if len(items) == 0 {
		return ""
	}
	var text strings.Builder
	fmt.Fprintf(&text, "\n%s:", title)
	for _, item := range items {
		fmt.Fprintf(&text, "\n  %s", cli.Cell(item))
	}
	return text.String()
}
