package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) invitesCommand() *cobra.Command {
	return cli.Group("invites invite", `Create, list and revoke invites

An invite is a link. Whoever opens it and claims it with an SSB app is a member.`,
		a.invitesCreate(), a.invitesList(),
		cli.Command("revoke SEQ", `Make an invite's link stop working

People who have already joined with it stay members.`, "roomsrv invites revoke 3",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				seq, err := cli.ParseSeq(args[0])
				if err != nil {
					return err
				}
				err = r.RevokeInvite(ctx, cli.Operator, seq)
				if errors.Is(err, community.ErrNoInvite) { // whose text is for a visitor
					return fmt.Errorf("there is no open invite %d; 'roomsrv invites list' shows them", seq)
				}
				return a.Say(err, "Invite %d is revoked.", seq)
			})),
		cli.Command("take-over WHO", `Take over a member's open invites

The invites then belong to the operator, so their links keep working if that
member leaves.`, "roomsrv invites take-over wren-7k3q",
			a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
				taken, err := r.TakeInvites(ctx, cli.Operator, id)
				return a.Say(err, "Invites taken over: %d.", taken)
			})))
}

func (a *app) invitesList() *cobra.Command {
	var all bool
	cmd := cli.Command("list", "List the invites that can still be claimed, and who joined by each",
		"roomsrv invites list\nroomsrv invites list --all",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			invites, err := r.FindInvites(ctx, cli.Operator, store.InviteFilter{Open: !all}, store.Page{})
			if err != nil {
				return err
			}
			const header = "SEQ\tUSED\tCREATED\tEXPIRES\tBY\tNOTE\tSTATE\tFOR\tJOINED"
			return cli.PrintTable(a.App, invites, header, func(i store.Invite) []any {
				var joined []string
				for _, claim := range i.Claims {
					joined = append(joined, r.Who(ctx, claim.ID)+" "+cli.Cell(claim.Time))
				}
				used := fmt.Sprintf("%d of %d", i.Used, i.Uses)
				return []any{
					i.Seq, used, i.Created, i.Expires, i.Creator, i.Note, i.State, i.Name, strings.Join(joined, ", "),
				}
			})
		}))
	cmd.Flags().BoolVar(&all, "all", false, "also those that are used up, revoked or expired")
	return a.WithJSON(cmd)
}

func (a *app) invitesCreate() *cobra.Command {
	var req community.InviteRequest
	cmd := cli.Command("create", `Print the link of a new invite

The room keeps only a hash, so the link cannot be shown again.`,
		"roomsrv invites create --name 'Ada Okafor'\nroomsrv invites create --uses 20 --expires 72h --note workshop",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			invite, code, err := r.CreateInvite(ctx, cli.Operator, req)
			if err == nil && a.JSON {
				return a.PrintJSON(struct {
					store.Invite
					URL string `json:"url"`
				}{invite, r.Site.InviteURL(code)})
			}
			return a.Say(err, "%s", r.Site.InviteURL(code))
		}))
	cmd.Flags().IntVar(&req.Uses, "uses", 1, "the `NUMBER` of people who can join with it")
	cmd.Flags().StringVar(&req.Name, "name", "", "the `TEXT` that becomes the new member's name; only for an invite with one use")
	cli.AddNote(cmd, &req.Note)
	cli.AddExpires(cmd, &req.Lifetime)
	return a.WithJSON(cmd)
}
