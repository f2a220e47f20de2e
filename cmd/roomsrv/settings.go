package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/store"
)

func (a *app) settingsCommand() *cobra.Command {
	show := func(r *room) error {
		s := r.Settings()
		return a.printFields(s, "name", s.Name, "mode", s.Mode, "language", s.Language, "alias-style", s.AliasStyle)
	}
	return group("settings", "Show and change the room's name, mode, language and alias style",
		a.withJSON(command("get", "Show the settings", "roomsrv settings get",
			a.withRoom(func(_ context.Context, r *room, _ []string) error { return show(r) }))),
		a.withJSON(command("set NAME VALUE", "Change one of: name, mode, language, alias-style",
			"roomsrv settings set mode open\nroomsrv settings set name 'The Greenhouse'",
			a.withRoom(func(ctx context.Context, r *room, args []string) error {
				edit, ok := map[string]func(*store.Settings){
					"name":        func(s *store.Settings) { s.Name = args[1] },
					"mode":        func(s *store.Settings) { s.Mode = store.Mode(args[1]) },
					"language":    func(s *store.Settings) { s.Language = args[1] },
					"alias-style": func(s *store.Settings) { s.AliasStyle = store.AliasStyle(args[1]) },
				}[strings.ReplaceAll(args[0], "_", "-")]
				if !ok {
					return fmt.Errorf("%q is not one of: name, mode, language, alias-style", args[0])
				}
				if err := r.ChangeSettings(ctx, operator, edit); err != nil {
					return err
				}
				return show(r)
			}))))
}
