package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"roomsrv/internal/community"
	"roomsrv/internal/memberlist"
	"roomsrv/internal/store"
	"roomsrv/internal/textfile"
)

func (a *app) membersImport() *cobra.Command {
	return command("import FILE", "Add all the IDs in a text or CSV file, with their roles, or none", "roomsrv members import members.csv",
		func(ctx context.Context, args []string) error {
			text, err := textfile.Read(args[0])
			if err != nil {
				return err
			}
			entries, err := memberlist.Parse(text)
			if err == nil {
				err = a.withRoom(func(ctx context.Context, r *room, _ []string) error { return a.addMembers(ctx, r, entries) })(ctx, nil)
			}
			if err != nil {
				return fmt.Errorf("nothing was imported from %s: %w", args[0], err)
			}
			return nil
		})
}

func (a *app) addMembers(ctx context.Context, r *room, entries []memberlist.Entry) error {
	list := make([]community.Admission, len(entries))
	for i, entry := range entries {
		list[i] = entry.Admission
	}
	counts, err := r.AddMembers(ctx, operator, list)
	if refused, ok := errors.AsType[*community.AdmissionError](err); ok {
		return fmt.Errorf("line %d: %w", entries[refused.Index].Line, refused.Err)
	}
	return a.say(err, "%d added, %d with a new role, %d unchanged.", counts[community.Added], counts[community.RoleChanged], counts[community.Unchanged])
}

func (a *app) membersExport() *cobra.Command {
	return command("export", "Print the members as CSV, the oldest first", "roomsrv members export > members.csv",
		a.withRoom(func(ctx context.Context, r *room, _ []string) error {
			members, err := r.Members(ctx, operator, store.MemberFilter{}, store.Page{})
			if err != nil {
				return err
			}
			slices.Reverse(members)
			return memberlist.Write(a.out, members)
		}))
}
