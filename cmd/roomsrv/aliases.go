package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/store"
)

func (a *app) aliasesCommand() *cobra.Command {
	return group("aliases alias", `List and revoke aliases

An alias is a name with a link that leads to a member. Only the member's app can
register one, since it must sign it.`,
		a.withJSON(command("list", "List the aliases", "roomsrv aliases list",
			a.withRoom(func(ctx context.Context, r *room, _ []string) error {
				aliases, err := r.Aliases(ctx, operator, store.Page{})
				if err != nil {
					return err
				}
				return printTable(a, aliases, "ALIAS\tMEMBER\tURL", func(alias store.Alias) []any {
					return []any{alias.Name, alias.Member, r.AliasURL(r.site, alias.Name)}
				})
			}))),
		command("revoke ALIAS", `Take an alias from its holder

ALIAS is the name alone. Any member can then register it, its last holder too.`, "roomsrv aliases revoke fern",
			a.withRoom(func(ctx context.Context, r *room, args []string) error {
				return a.say(r.RevokeAlias(ctx, operator, args[0]), "The alias %s is free again.", args[0])
			})))
}
