package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"roomsrv/internal/cli"
	"roomsrv/internal/community"
	"roomsrv/internal/community/memberlist"
	"roomsrv/internal/format/textfile"
	"roomsrv/internal/store"
)

func (a *app) membersImport() *cobra.Command {
	return cli.Command("import FILE", `Add the IDs in a text or CSV file

FILE has one ID in each row, and optionally a role. Commas, semicolons, tabs,
bars or spaces separate the columns. With names or other columns, the file needs
a header row:

  name;id;role
  Alice;@…=.ed25519;moderator

If a row has no role, a new ID gets the role member. An existing member keeps any
role or name that the row leaves out. Nobody is removed.

The import stops at a row that it cannot read, a banned ID, or an ID with two
different roles or names. It then reports the line, and changes nothing.`, "roomsrv members import members.csv",
		func(ctx context.Context, args []string) error {
			text, err := textfile.Read(args[0])
			if err != nil {
				return err
			}
			entries, err := memberlist.Parse(text)
			if err == nil {
				err = a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
					return a.addMembers(ctx, r, entries)
				})(ctx, nil)
			}
			if err != nil {
				return fmt.Errorf("nothing was imported from %s: %w", args[0], err)
			}
			return nil
		})
}

func (a *app) addMembers(ctx context.Context, r *cli.Room, entries []memberlist.Entry) error {
	list := make([]community.Admission, len(entries))
	for i, entry := range entries {
		list[i] = entry.Admission
	}
	counts, err := r.AddMembers(ctx, cli.Operator, list)
	if refused, ok := errors.AsType[*community.AdmissionError](err); ok {
		return fmt.Errorf("line %d: %w", entries[refused.Index].Line, refused.Err)
	}
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(entries, func(e memberlist.Entry) bool { return e.IsGuessed }); i >= 0 {
		fmt.Fprintf(a.Err, "The file is not UTF-8, so its names were read as Windows-1252: line %d has %q.\n"+
			"If that is wrong, save the file as UTF-8 and import it again.\n", entries[i].Line, entries[i].Name)
	}
	renamed := ""
	if n := counts[community.Renamed]; n > 0 {
		renamed = fmt.Sprintf(" %d with a new name,", n)
	}
	return a.Say(nil, "%d added, %d with a new role,%s %d unchanged.",
		counts[community.Added], counts[community.RoleChanged], renamed, counts[community.Unchanged])
}

func (a *app) membersExport() *cobra.Command {
	return cli.Command("export", `Print the members as CSV, oldest first

'roomsrv members import' reads the IDs, roles and names back. Each ID has an
apostrophe before it, since a spreadsheet would take the @ for a formula.`, "roomsrv members export > members.csv",
		a.WithRoom(func(ctx context.Context, r *cli.Room, _ []string) error {
			members, err := r.Members(ctx, cli.Operator, store.MemberFilter{}, store.Page{})
			if err != nil {
				return err
			}
			slices.Reverse(members)
			return memberlist.Write(a.Out, members)
		}))
}
