package datadir

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
)

// Import makes the empty directory c.Data the room that go-ssb-room keeps in
// oldDir, which it only reads.
func Import(ctx context.Context, oldDir string, c *config.Config, log *slog.Logger) (report community.ImportReport, err error) {
	if !exists(filepath.Join(oldDir, oldStoreFile)) {
		return report, fmt.Errorf("%s has no %s; name the directory that was go-ssb-room's -repo, "+
			"by default ~/.ssb-go-room", oldDir, oldStoreFile)
	}
	if isWithin(c.Data, oldDir) {
		return report, fmt.Errorf("the import never writes to %s; choose a --data outside it", oldDir)
	}
	key, err := keyfile.Load(filepath.Join(oldDir, SecretFile))
	if err != nil {
		return report, err
	}
	err = create(c.Data, func(dir string) (err error) {
		old, err := readOldStore(ctx, oldDir, dir)
		if err != nil {
			return fmt.Errorf("reading %s: %w", filepath.Join(oldDir, oldStoreFile), err)
		}
		if err := keyfile.Save(filepath.Join(dir, SecretFile), key); err != nil {
			return err
		}
		d, err := Open(ctx, dir)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, d.Close()) }() // which moves the WAL into the store
		room, err := d.Community(ctx, c, log)
		if err != nil {
			return err
		}
		report, err = room.Import(ctx, community.Operator("import"), old)
		return err
	})
	if err != nil {
		return report, fmt.Errorf("nothing was imported: %w", err)
	}
	return report, nil
}

// readOldStore reads a copy, with its journals: SQLite would write beside the
// original even to read it, or else miss what is still in a WAL.
func readOldStore(ctx context.Context, oldDir, work string) (*store.OldRoom, error) {
	const prefix = "old-"
	for _, name := range []string{oldStoreFile, oldStoreFile + "-wal", oldStoreFile + "-journal"} {
		f, err := os.Open(filepath.Join(oldDir, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		if err := errors.Join(writeFile(filepath.Join(work, prefix+name), f), f.Close()); err != nil {
			return nil, err
		}
	}
	return store.ReadOldRoom(ctx, filepath.Join(work, prefix+oldStoreFile))
}

// isWithin reports whether path, which need not exist, is dir or lies below it.
func isWithin(path, dir string) bool {
	path, _ = filepath.Abs(path) // fails only without a working directory, which Lock reports
	for {
		if resolved, err := filepath.EvalSymlinks(path); err == nil {
			path = resolved
		}
		if sameFile(path, dir) {
			return true
		} else if path == filepath.Dir(path) {
			return false
		}
		path = filepath.Dir(path)
	}
}
