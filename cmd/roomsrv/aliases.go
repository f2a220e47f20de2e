package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/store"
)

func (a *app) aliasesCommand() *cobra.Command {
	return cli.Group("aliases alias", `List and revoke aliases

An alias is a name with a link that leads to a member. Only the member's app can
register one, since it must sign it.`,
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
		cli.Command("revoke ALIAS", `Take an alias from its holder

ALIAS is the name alone. Any member can then register it, its last holder too.`, "roomsrv aliases revoke fern",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				return a.Say(r.RevokeAlias(ctx, cli.Operator, args[0]), "The alias %s is free again.", args[0])
			})))
}
