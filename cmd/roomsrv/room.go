package main

import (
	"context"
	"errors"
	"fmt"

	"roomsrv/internal/community"
	"roomsrv/internal/datadir"
	"roomsrv/internal/server"
	"roomsrv/internal/server/logging"
	"roomsrv/ssb"
)

// operator is who runs a command: whoever can open the data directory.
var operator = community.Operator("command line")

// A room is the data directory, opened by a command.
type room struct {
	*community.Community
	dir  *datadir.Dir
	site community.Site // as last served, or else as the settings have it
}

type roomFunc func(ctx context.Context, r *room, args []string) error

// withRoom opens the room for f, whether or not a daemon runs. If one does, it has
// felt all of f's changes when the command ends. A room is made only in a directory
// that was named: the default one is missing wherever a command is run by mistake.
func (a *app) withRoom(f roomFunc) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		if !a.config.NamesData() && !datadir.HasRoom(a.config.Data) {
			return fmt.Errorf("there is no room in ./%s\ngo to where 'roomsrv serve' runs, or give the --data or --config that it has", a.config.Data)
		}
		dir, err := datadir.Open(ctx, a.config.Data)
		if err != nil {
			return err
		}
		defer dir.Close()
		if dir.IsNew {
			fmt.Fprintf(a.err, "Made a new room in %s.\n", dir.Path)
		}
		r := &room{dir: dir}
		if r.Community, err = dir.Community(ctx, a.config, logging.New(a.err, a.config)); err != nil {
			return err
		}
		if r.site, err = r.LastSite(ctx); err != nil {
			return err
		} else if r.site.URL == "" {
			r.site = server.SiteOf(a.config, r.ID(), server.Listeners{})
		}

		err = f(ctx, r, args)
		if r.Revision() > 0 {
			if err := dir.Ask(ctx, datadir.SyncPath, new(bool)); err != nil && !errors.Is(err, datadir.ErrNotRunning) {
				fmt.Fprintf(a.err, "The change is stored, but the running room did not confirm it: %v\n", err)
			}
		}
		if errors.Is(err, community.ErrLastAdmin) {
			return fmt.Errorf("%w\nwhere the command has --force, that does it all the same", err)
		}
		return err
	}
}

// withID is withRoom for a command whose first argument is an ID.
func (a *app) withID(f func(ctx context.Context, r *room, id ssb.ID, rest []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		id, err := ssb.ParseID(args[0])
		if err != nil {
			return err
		}
		return a.withRoom(func(ctx context.Context, r *room, args []string) error { return f(ctx, r, id, args[1:]) })(ctx, args)
	}
}
