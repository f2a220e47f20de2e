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

var noticeArguments = "KIND is one of: " + strings.Join(community.NoticeKinds, ", ") + ".\nLANGUAGE is a code such as en, de or pt-BR."

func (a *app) noticesCommand() *cobra.Command {
	return cli.Group("notices notice", `List, set and remove the room's public texts

They are its description, news, code of conduct and privacy policy, each in as
many languages as you write it in.`,
		a.WithJSON(cli.Command("list", "List the notices in all languages\n\nWith --json, their content is printed too.", "roomsrv notices list",
			a.WithRoom(func(_ context.Context, r *cli.Room, _ []string) error {
				return cli.PrintTable(a.App, r.Notices(), "KIND\tLANGUAGE\tUPDATED\tTITLE", func(n store.Notice) []any {
					return []any{n.Kind, n.Language, n.Updated, n.Title}
				})
			}))),
		a.noticesSet(),
		cli.Command("remove KIND LANGUAGE", "Remove a notice in one language\n\n"+noticeArguments, "roomsrv notices remove news de",
			a.WithRoom(func(ctx context.Context, r *cli.Room, args []string) error {
				return a.Say(r.RemoveNotice(ctx, cli.Operator, args[0], args[1]), "The notice %s (%s) is removed.", args[0], args[1])
			})))
}

func (a *app) noticesSet() *cobra.Command {
	var notice store.Notice
	set := a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
		return a.Say(r.SetNotice(ctx, cli.Operator, notice, true), "The notice %s (%s) is published.", notice.Kind, notice.Language)
	})
	cmd := cli.Command("set KIND LANGUAGE FILE",
		"Publish a notice, or replace it in that language\n\n"+noticeArguments+"\nFILE holds the content in Markdown; - is standard input.",
		"roomsrv notices set code-of-conduct en conduct.md\necho 'We meet on Friday.' | roomsrv notices set news en - --title Meeting",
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
	cmd.Flags().StringVar(&notice.Title, "title", "", "the `TEXT` of its heading; without it, the name of its kind")
	return cmd
}
