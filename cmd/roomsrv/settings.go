package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

var settingNames = `NAME is one of:
  name         the room's name; if it is empty, the domain is shown
  mode         who may use the room: open, community or restricted
  language     the default language of the website: ` + strings.Join(community.Languages, " or ") + `
  alias-style  the form of alias links: path or subdomain; also spelt aliasStyle
  contact      a public line that tells strangers how to ask for an invite`

// settingIn returns the field of s that has this name in a flag, a key or JSON.
func settingIn(s *store.Settings, name string) (*string, error) {
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name)) {
	case "name":
		return &s.Name, nil
	case "mode":
		return (*string)(&s.Mode), nil
	case "language":
		return &s.Language, nil
	case "aliasstyle":
		return (*string)(&s.AliasStyle), nil
	case "contact":
		return &s.Contact, nil
	}
	return nil, fmt.Errorf("%q is not one of: name, mode, language, alias-style, contact\n"+
		"the domain, the ports and the limits are flags of 'roomsrv serve'", name)
}

func (a *app) settingsCommand() *cobra.Command {
	return cli.Group("settings setting", `Show and change the room's name, privacy mode and other settings

These settings are kept in the room's database, and change without a restart. All
others, such as the domain, the ports and the limits, are in the settings file or
are flags of 'roomsrv serve'.`,
		a.WithJSON(cli.Command("get [NAME]", "Show the settings, or print the value of one\n\n"+settingNames,
			"roomsrv settings get\nroomsrv settings get mode", a.WithRoom(a.getSettings))),
		a.WithJSON(cli.Command("set NAME VALUE", "Give a setting a new VALUE\n\n"+settingNames+
			"\n\nIf 'roomsrv serve' has --mode or --alias-style, each start resets that setting.",
			"roomsrv settings set mode open\nroomsrv settings set name 'The Greenhouse'", a.WithRoom(a.setSetting))))
}

func (a *app) getSettings(_ context.Context, r *cli.Room, args []string) error {
	s := r.Settings()
	if len(args) == 0 {
		return a.PrintFields(s, "name", s.Name, "mode", s.Mode, "language", s.Language,
			"alias-style", s.AliasStyle, "contact", s.Contact)
	}
	field, err := settingIn(&s, args[0])
	if err != nil {
		return err
	} else if a.JSON {
		return a.PrintJSON(*field)
	}
	return a.Say(nil, "%s", *field)
}

func (a *app) setSetting(ctx context.Context, r *cli.Room, args []string) error {
	var nameErr error
	err := r.ChangeSettings(ctx, cli.Operator, func(s *store.Settings) {
		var field *string
		if field, nameErr = settingIn(s, args[0]); nameErr == nil {
			*field = args[1]
		}
	})
	if err := cmp.Or(nameErr, err); err != nil {
		return err
	}
	return a.getSettings(ctx, r, nil)
}
