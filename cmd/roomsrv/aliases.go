package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/store"
)

func (a *app) aliasesCommand() *cobra.Command {
	return cli.Group("aliases alias", `List and revoke aliases

An alias is a short public name with a link, which lets others connect to a
member. Members register aliases in their SSB app. No command can do that,
because the registration must be signed with the member's key.`,
		a.WithJSON(cli.Command("list", "List the aliases", "roomsrv aliases list",
			a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
				aliases, err := r.Aliases(ctx, cli.Operator, store.Page{})
				if err != nil {
					return err
				}
				return cli.PrintTable(a.App, aliases, "ALIAS\tMEMBER\tURL\tNAME", func(alias store.Alias) []any {
					return []any{alias.Name, alias.Member, r.AliasURL(r.Site, alias.Name), r.NameOf(ctx, alias.Member)}
				})
			}))),
		cli.Command("revoke ALIAS", `Take an alias away from its member

ALIAS is the name, not the link. Any member can then register that name,
including the member who had it.`, "roomsrv aliases revoke fern",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				return a.Say(r.RevokeAlias(ctx, cli.Operator, args[0]), "The alias %s is free again.", args[0])
			})))
}
