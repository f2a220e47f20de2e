package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/store"
)

func (a *app) invitesCommand() *cobra.Command {
	return group("invites", "Create, list and revoke invites", a.invitesCreate(),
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
		command("revoke SEQ", "Revoke an invite, by its number in the list", "roomsrv invites revoke 3",
			a.withRoom(func(ctx context.Context, r *room, args []string) error {
				seq, err := parseSeq(args[0])
				if err != nil {
					return err
				}
				return a.say(r.RevokeInvite(ctx, operator, seq), "Invite %d is revoked.", seq)
			})))
}

func parseSeq(text string) (int64, error) {
	seq, err := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a number from the SEQ column of the list", text)
	}
	return seq, nil
}

// addExpires gives a command the flag --expires.
func addExpires(cmd *cobra.Command, lifetime *time.Duration) {
	cmd.Flags().Func("expires", "the `TIME` after which it stops working, such as 72h or 30d; without it, never", func(text string) (err error) {
		*lifetime, err = config.ParseDuration(text)
		return err
	})
}

func (a *app) invitesCreate() *cobra.Command {
	var req community.InviteRequest
	cmd := command("create", "Print the link of a new invite", "roomsrv invites create\nroomsrv invites create --uses 20 --expires 72h --note workshop",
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
	cmd.Flags().IntVar(&req.Uses, "uses", 1, "how many people can join with it")
	cmd.Flags().StringVar(&req.Note, "note", "", "a `TEXT` by which to know it in the list")
	addExpires(cmd, &req.Lifetime)
	return a.withJSON(cmd)
}
