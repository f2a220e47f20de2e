package cli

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

// Operator is who runs a command: whoever can open the data directory.
var Operator = community.Operator("command line")

// A Room is the data directory, opened by a command.
type Room struct {
	*community.Community
	Dir  *datadir.Dir
	Site community.Site // as last served, or else as the settings have it
}

// WithRoom opens the room for f, whether or not a daemon runs. If one does, it has
// applied all of f's changes when the command ends. Only a command that adds something
// creates a room, and only in a directory that was named. Otherwise a command that is run
// in the wrong working directory would create a second room there.
func (a *App) WithRoom(f func(ctx context.Context, r *Room, args []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) (err error) {
		dir, err := a.openDir(ctx)
		if err != nil {
			return err
		}
		defer dir.Close()
		defer func() { err = datadir.ExplainDamage(err, dir.Path) }()
		r := &Room{Dir: dir}
		r.Community, err = server.OpenCommunity(ctx, dir, a.Config, a.Features, logging.New(a.Err, a.Config))
		if err != nil {
			return err
		}
		if r.Site, err = r.LastSite(ctx); err != nil {
			return err
		} else if r.Site.URL == "" {
			r.Site = server.SiteOf(a.Config, r.ID(), server.Listeners{})
		}

		err = f(ctx, r, args)
		if r.Revision() > 0 {
			if err := dir.Ask(ctx, datadir.SyncPath, new(bool)); err != nil && !errors.Is(err, datadir.ErrNotRunning) {
				fmt.Fprintf(a.Err, "The change is stored, but the running room did not confirm it: %v\n", err)
			}
		}
		if errors.Is(err, community.ErrLastAdmin) {
			return fmt.Errorf("%w\nto go ahead anyway, add --force if the command has that flag", err)
		}
		return err
	}
}

// openDir opens the data directory, and says what has happened to it.
func (a *App) openDir(ctx context.Context) (*datadir.Dir, error) {
	open := datadir.OpenExisting
	if a.mayMakeRoom && a.Config.NamesData() {
		open = datadir.Open
	}
	dir, err := open(ctx, a.Config.Data)
	switch {
	case errors.Is(err, datadir.ErrNoRoom) && !a.Config.NamesData():
		return nil, fmt.Errorf("there is no room in ./%s\n"+
			"go to where 'roomsrv serve' runs, or give the --data or --config that it has", a.Config.Data)
	case err != nil:
		return nil, err
	case dir.IsNew:
		fmt.Fprintf(a.Err, "Made a new room in %s.\n", dir.Path)
	case dir.UpgradeBackup != "":
		fmt.Fprintf(a.Err, "Upgraded the store. To undo that, restore %s with the former release.\n", dir.UpgradeBackup)
	}
	if lost, _ := dir.LostKeys(ctx); len(lost) > 0 { // a store that cannot be read fails the command
		fmt.Fprintln(a.Err, "Warning:", dir.LostKeysError(lost))
	}
	return dir, nil
}

// WithID is WithRoom for a command whose first argument is WHO: an ID, a username
// or an alias.
func (a *App) WithID(f func(ctx context.Context, r *Room, id ssb.ID, rest []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		// What can mean nobody is refused before it makes a new room.
		_, err := ssb.ParseID(args[0])
		switch {
		case err != nil && !datadir.HasRoom(a.Config.Data):
			return err
		case err != nil && !community.IsWord(args[0]):
			return fmt.Errorf("%w\na member's username or alias also works, but their name does not; "+
				"'roomsrv members list --search NAME' shows the username", err)
		}
		return a.WithRoom(func(ctx context.Context, r *Room, args []string) error {
			id, err := r.Resolve(ctx, Operator, args[0])
			if err != nil {
				return err
			}
			return f(ctx, r, id, args[1:])
		})(ctx, args)
	}
}

// Who returns an ID for a sentence, with the person's name if they have one. The ID comes
// first, where scripts for the first release expect it.
func (r *Room) Who(ctx context.Context, id ssb.ID) string {
	if name := r.NameOf(ctx, id); name != "" {
		return fmt.Sprintf("%s (%s)", id, Cell(name))
	}
	return id.String()
}
