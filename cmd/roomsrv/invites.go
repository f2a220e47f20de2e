package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

func (a *app) invitesCommand() *cobra.Command {
	return cli.Group("invites invite", `Create, list and revoke invites

An invite is a link. Whoever opens it and claims it with an SSB app is a member.`, a.invitesCreate(),
		a.WithJSON(cli.Command("list", "List the invites that can still be claimed", "roomsrv invites list",
			a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
				invites, err := r.Invites(ctx, cli.Operator, nil, store.Page{})
				if err != nil {
					return err
				}
				return cli.PrintTable(a.App, invites, "SEQ\tUSED\tCREATED\tEXPIRES\tBY\tNOTE", func(i store.Invite) []any {
					return []any{i.Seq, fmt.Sprintf("%d of %d", i.Used, i.Uses), i.Created, i.Expires, i.Creator, i.Note}
				})
			}))),
		cli.Command("revoke SEQ", `Make an invite's link stop working

Those who have joined with it stay members.`, "roomsrv invites revoke 3",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				seq, err := cli.ParseSeq(args[0])
				if err != nil {
					return err
				}
				if err = r.RevokeInvite(ctx, cli.Operator, seq); errors.Is(err, community.ErrNoInvite) { // whose text is for a visitor
					return fmt.Errorf("there is no open invite %d; 'roomsrv invites list' shows them", seq)
				}
				return a.Say(err, "Invite %d is revoked.", seq)
			})))
}

func (a *app) invitesCreate() *cobra.Command {
	var req community.InviteRequest
	cmd := cli.Command("create", `Print the link of a new invite

The room keeps only a hash, so the link cannot be shown again.`, "roomsrv invites create\nroomsrv invites create --uses 20 --expires 72h --note workshop",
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
	cli.AddNote(cmd, &req.Note)
	cli.AddExpires(cmd, &req.Lifetime)
	return a.WithJSON(cmd)
}
