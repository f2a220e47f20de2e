package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/format/textfile"
	"roomsrv/internal/store"
)

var noticeArguments = "KIND is one of: " + strings.Join(community.NoticeKinds, ", ") + ".\nLANGUAGE is a code such as en, de or pt-BR."

func (a *app) noticesCommand() *cobra.Command {
	return group("notices notice", `List, set and remove the room's public texts

They are its description, news, code of conduct and privacy policy, each in as
many languages as you write it in.`,
		a.withJSON(command("list", "List the notices in all languages\n\nWith --json, their content is printed too.", "roomsrv notices list",
			a.withRoom(func(_ context.Context, r *room, _ []string) error {
				return printTable(a, r.Notices(), "KIND\tLANGUAGE\tUPDATED\tTITLE", func(n store.Notice) []any {
					return []any{n.Kind, n.Language, n.Updated, n.Title}
				})
			}))),
		a.noticesSet(),
		command("remove KIND LANGUAGE", "Remove a notice in one language\n\n"+noticeArguments, "roomsrv notices remove news de",
			a.withRoom(func(ctx context.Context, r *room, args []string) error {
				return a.say(r.RemoveNotice(ctx, operator, args[0], args[1]), "The notice %s (%s) is removed.", args[0], args[1])
			})))
}

func (a *app) noticesSet() *cobra.Command {
	var notice store.Notice
	set := a.withRoom(func(ctx context.Context, r *room, _ []string) error {
		return a.say(r.SetNotice(ctx, operator, notice, true), "The notice %s (%s) is published.", notice.Kind, notice.Language)
	})
	cmd := command("set KIND LANGUAGE FILE",
		"Publish a notice, or replace it in that language\n\n"+noticeArguments+"\nFILE holds the content in Markdown; - is standard input.",
		"roomsrv notices set code-of-conduct en conduct.md\necho 'We meet on Friday.' | roomsrv notices set news en - --title Meeting",
		func(ctx context.Context, args []string) (err error) {
			notice.Kind, notice.Language = args[0], args[1]
			if args[2] == "-" {
				notice.Content, err = a.readInput()
			} else {
				notice.Content, err = textfile.Read(args[2])
			}
			if err != nil {
				return err
			}
			return set(ctx, args)
		})
	cmd.Flags().StringVar(&notice.Title, "title", "", "the `TEXT` of its heading; without it, the name of its kind")
	return cmd
}
