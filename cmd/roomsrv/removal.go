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

The member's sessions, aliases, open invites and tokens end too. The command
lists the invites and tokens that it has ended. The person can be invited again;
to keep them out, use 'roomsrv bans add'.`,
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
				return a.Say(nil, "This was a dry run, so %s is still a member.%s", r.Who(ctx, id), section("These would end", ending))
			}
			remove := r.RemoveMember
			if takeInvites {
				remove = r.RemoveAndTakeInvites
			}
			err = remove(ctx, cli.Operator, id, force)
			return a.Say(err, "%s is no longer a member.%s", r.Who(ctx, id), section("Ended", ending))
		}))
	cmd.Flags().BoolVar(&takeInvites, "take-invites", false, "keep the member's open invites working, by making them yours")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "change nothing, and list the invites and tokens that would end")
	return cli.WithForce(cmd, &force)
}

func (a *app) membersRemoveInvitees() *cobra.Command {
	return cli.Command("remove-invitees WHO", `Remove the members whom someone invited or added

Moderators and admins are not removed. This works even if WHO is no longer a
member. To see the list first, run 'roomsrv members list --invited-by WHO'.`,
		"roomsrv members remove-invitees wren-7k3q",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			removed, err := r.RemoveInvitees(ctx, cli.Operator, id)
			return a.Say(err, "Members removed: %d.%s", len(removed), removedSection(ctx, r, removed))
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
		words := strings.Fields(fmt.Sprintf("invite #%d %s %s", i.Seq, i.Name, i.Note))
		ending = append(ending, strings.Join(words, " "))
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
