package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) sessionsCommand() *cobra.Command {
	return group("sessions", "List and end a member's browser sessions",
		a.withJSON(command("list ID", "List a member's sessions", "roomsrv sessions list '@…=.ed25519'",
			a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
				sessions, err := r.Sessions(ctx, operator, id)
				if err != nil {
					return err
				}
				return printTable(a, sessions, "SEQ\tBROWSER\tCREATED\tLAST USED\tEXPIRES", func(s store.Session) []any {
					return []any{s.Seq, s.Browser, s.Created, s.LastUsed, s.Expires}
				})
			}))),
		command("end ID", "Sign a member out of every browser", "roomsrv sessions end '@…=.ed25519'",
			a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
				return a.say(r.EndSessions(ctx, operator, id), "%s is signed out everywhere.", id)
			})))
}

func (a *app) loginLinkCommand() *cobra.Command {
	return command("login-link ID", "Print a link that signs a member in, once and within ten minutes", "roomsrv login-link '@…=.ed25519'",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
			token, err := r.CreateLoginLink(ctx, operator, id)
			return a.say(err, "%s", r.site.LinkURL(community.LoginLink, token))
		}))
}

func (a *app) resetLinkCommand() *cobra.Command {
	return command("password-link ID", "Print a link that lets a member set a password, once and within a day", "roomsrv password-link '@…=.ed25519'",
		a.withID(func(ctx context.Context, r *room, id ssb.ID, _ []string) error {
			token, err := r.CreatePasswordLink(ctx, operator, id)
			return a.say(err, "%s", r.site.LinkURL(community.PasswordLink, token))
		}))
}
