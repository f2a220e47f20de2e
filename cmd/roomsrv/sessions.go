package main

import (
	"context"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

func (a *app) sessionsCommand() *cobra.Command {
	return cli.Group("sessions session", `List and end a member's browser sessions

A session is a browser that is signed in. Ending it leaves the member's apps
connected, and their tokens working.`,
		a.WithJSON(cli.Command("list WHO", "List a member's sessions", "roomsrv sessions list '@…=.ed25519'",
			a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
				sessions, err := r.Sessions(ctx, cli.Operator, id)
				if err != nil {
					return err
				}
				return cli.PrintTable(a.App, sessions, "SEQ\tBROWSER\tCREATED\tLAST USED\tEXPIRES", func(s store.Session) []any {
					return []any{s.Seq, s.Browser, s.Created, s.LastUsed, s.Expires}
				})
			}))),
		cli.Command("end WHO|SEQ", "Sign a member out of every browser, or end one session",
			"roomsrv sessions end '@…=.ed25519'\nroomsrv sessions end 3", a.endSessions),
		cli.Command("suspend WHO", `Sign a member out, and suspend their password and passkeys

Do this when a thief was signed in as the member, and may have added a password
or a passkey. The member can still sign in with their SSB app or a link, and is
then asked which of these to keep.`, "roomsrv sessions suspend '@…=.ed25519'",
			a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
				err := r.Suspend(ctx, cli.Operator, id)
				return a.Say(err, "%s is signed out everywhere, and their password and passkeys are suspended.", id)
			})))
}

func (a *app) endSessions(ctx context.Context, args []string) error {
	if seq, err := cli.ParseSeq(args[0]); err == nil {
		return a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			return a.Say(r.EndSession(ctx, cli.Operator, seq), "Session %d is ended.", seq)
		})(ctx, args)
	}
	return a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
		return a.Say(r.EndSessions(ctx, cli.Operator, id), "%s is signed out everywhere.", id)
	})(ctx, args)
}

func (a *app) loginLinkCommand() *cobra.Command {
	return cli.Command("login-link WHO", `Print a link that signs a member in

Make it for a member who is locked out. It works once, within ten minutes.
Whoever opens it and confirms is signed in as that member.`, "roomsrv login-link '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			token, err := r.CreateLoginLink(ctx, cli.Operator, id)
			return a.Say(err, "%s", r.Site.LinkURL(community.LoginLink, token))
		}))
}

func (a *app) passwordLinkCommand() *cobra.Command {
	return cli.Command("password-link WHO", `Print a link that lets a member add a passkey or password

Make it for a member whose app cannot sign in, or who has lost their password or
passkey. It works once, within a day. Using it signs out the member's other
browsers, and asks the member which earlier ways of signing in to keep.`, "roomsrv password-link '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			token, err := r.CreatePasswordLink(ctx, cli.Operator, id)
			return a.Say(err, "%s", r.Site.LinkURL(community.PasswordLink, token))
		}))
}

func (a *app) welcomeLinkCommand() *cobra.Command {
	return cli.Command("welcome-link WHO", `Print the link to send to a new member

Its page shows the code that adds the room to an SSB app, and lets the member
add a passkey or a password. It works once, within a week.`, "roomsrv welcome-link '@…=.ed25519'",
		a.WithID(func(ctx context.Context, r *cli.Room, id ssb.ID, _ []string) error {
			token, err := r.CreateWelcomeLink(ctx, cli.Operator, id)
			return a.Say(err, "%s", r.Site.LinkURL(community.WelcomeLink, token))
		}))
}
