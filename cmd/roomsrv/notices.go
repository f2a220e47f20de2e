package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/format/textfile"
	"roomsrv/internal/store"
)

var noticeArguments = "KIND is one of: " + strings.Join(community.NoticeKinds, ", ") + ".\n" +
	"LANGUAGE is a code such as en, de or pt-BR."

func (a *app) noticesCommand() *cobra.Command {
	return cli.Group("notices notice", `List, set and remove the room's public texts

The notices are the room's description, news, code of conduct and privacy policy.
You can publish each of them in several languages.`,
		a.WithJSON(cli.Command("list", "List the notices in all languages\n\nWith --json, their content is printed too.",
			"roomsrv notices list",
			a.WithRoom(func(_ context.Context, r *cli.Room, _ []string) error {
				return cli.PrintTable(a.App, r.Notices(), "KIND\tLANGUAGE\tUPDATED\tTITLE", func(n store.Notice) []any {
					return []any{n.Kind, n.Language, n.Updated, n.Title}
				})
			}))),
		a.noticesSet(),
		cli.Command("remove KIND LANGUAGE", "Remove a notice in one language\n\n"+noticeArguments,
			"roomsrv notices remove news de",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				err := r.RemoveNotice(ctx, cli.Operator, args[0], args[1])
				return a.Say(err, "The notice %s (%s) is removed.", args[0], args[1])
			})))
}

func (a *app) noticesSet() *cobra.Command {
	var notice store.Notice
	set := a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
		err := r.SetNotice(ctx, cli.Operator, notice, true)
		return a.Say(err, "The notice %s (%s) is published.", notice.Kind, notice.Language)
	})
	cmd := cli.Command("set KIND LANGUAGE FILE",
		"Publish a notice, or replace it in that language\n\n"+noticeArguments+
			"\nFILE holds the content in Markdown. Use - for standard input.",
		"roomsrv notices set code-of-conduct en conduct.md\n"+
			"echo 'We meet on Friday.' | roomsrv notices set news en - --title Meeting",
		func(ctx context.Context, args []string) (err error) {
			notice.Kind, notice.Language = args[0], args[1]
			if args[2] == "-" {
				notice.Content, err = a.ReadInput()
			} else {
				notice.Content, err = textfile.Read(args[2])
			}
			if err != nil {
				return err
			}
			if err := textfile.Check(notice.Content); err != nil {
				return fmt.Errorf("%s: %w", args[2], err)
			}
			return set(ctx, args)
		})
	cmd.Flags().StringVar(&notice.Title, "title", "", "the `TEXT` of the heading (default: the name of the kind)")
	return cmd
}
