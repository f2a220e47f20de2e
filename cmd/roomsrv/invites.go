package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

func (a *app) invitesCommand() *cobra.Command {
	return group("invites invite", `Create, list and revoke invites

An invite is a link. Whoever opens it and claims it with an SSB app is a member.`, a.invitesCreate(),
		a.withJSON(command("list", "List the invites that can still be claimed", "roomsrv invites list",
			a.withRoom(func(ctx context.Context, r *room, _ []string) error {
				invites, err := r.Invites(ctx, operator, nil, store.Page{})
				if err != nil {
					return err
				}
				return printTable(a, invites, "SEQ\tUSED\tCREATED\tEXPIRES\tBY\tNOTE", func(i store.Invite) []any {
					return []any{i.Seq, fmt.Sprintf("%d of %d", i.Used, i.Uses), i.Created, i.Expires, i.Creator, i.Note}
				})
			}))),
		command("revoke SEQ", `Make an invite's link stop working

Those who have joined with it stay members.`, "roomsrv invites revoke 3",
			a.withRoom(func(ctx context.Context, r *room, args []string) error {
				seq, err := parseSeq(args[0])
				if err != nil {
					return err
				}
				if err = r.RevokeInvite(ctx, operator, seq); errors.Is(err, community.ErrNoInvite) { // whose text is for a visitor
					return fmt.Errorf("there is no open invite %d; 'roomsrv invites list' shows them", seq)
				}
				return a.say(err, "Invite %d is revoked.", seq)
			})))
}

func (a *app) invitesCreate() *cobra.Command {
	var req community.InviteRequest
	cmd := command("create", `Print the link of a new invite

The room keeps only a hash, so the link cannot be shown again.`, "roomsrv invites create\nroomsrv invites create --uses 20 --expires 72h --note workshop",
		a.withRoom(func(ctx context.Context, r *room, _ []string) error {
			invite, code, err := r.CreateInvite(ctx, operator, req)
			if err == nil && a.json {
				return a.printJSON(struct {
					store.Invite
					URL string `json:"url"`
				}{invite, r.site.InviteURL(code)})
			}
			return a.say(err, "%s", r.site.InviteURL(code))
		}))
	cmd.Flags().IntVar(&req.Uses, "uses", 1, "the `NUMBER` of people who can join with it")
	addNote(cmd, &req.Note)
	addExpires(cmd, &req.Lifetime)
	return a.withJSON(cmd)
}
