// Package datadir is the directory that holds a room: its keys, its store, and
// the socket by which commands reach a running daemon. Only its owner may read it.
package datadir

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"roomsrv/db"
	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// The names in a data directory.
const (
	SecretFile   = "secret"       // the room's identity
	StoreFile    = "room.db"      // with SQLite's -wal and -shm beside it
	AdminFile    = "admin.secret" // the first admin's key, if the room made one
	KeySuffix    = ".key"         // ends the name of each of the room's other keys
	TLSDir       = "tls"          // certificates that the room got or made itself
	BackupDir    = "backups"      // those that the room makes by itself
	incomingDir  = ".incoming"    // a room that is being restored or imported
	socketFile   = "control.sock"
	oldStoreFile = "roomdb" // go-ssb-room's
)

// ErrNoRoom means that a directory holds no room, and shows no sign of having held one.
var ErrNoRoom = errors.New("there is no room")

// A Dir is an open data directory.
type Dir struct {
	Path  string // absolute
	Key   ed25519.PrivateKey
	Store *store.Store
	IsNew bool // Open made the room
	// UpgradeBackup is the backup in the older format, if opening upgraded the store.
	UpgradeBackup string
}

// HasRoom reports whether there is a room at path.
func HasRoom(path string) bool { return exists(filepath.Join(path, StoreFile)) }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// prepare makes the directory, unless it is go-ssb-room's, and returns its
// absolute path.
func prepare(path string) (string, error) {
	if err := checkUsable(path); err != nil {
		return "", err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return "", fmt.Errorf("making the data directory: %w", err)
	}
	return filepath.Abs(path)
}

func checkUsable(path string) error {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return fmt.Errorf("%s is a file, and --data names a directory", path)
	}
	switch err := unix.Access(path, unix.R_OK|unix.X_OK); {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; run roomsrv as the owner of that directory, or with sudo", path, err)
	case !HasRoom(path) && exists(filepath.Join(path, oldStoreFile)):
		return fmt.Errorf("%[1]s is a data directory of go-ssb-room; bring it over, and then serve the new one:\n"+
			"  roomsrv import go-ssb-room %[1]s --data NEW-DIR", path)
	}
	return nil
}

// Open opens the room at path, after making one if there is none and never was.
func Open(ctx context.Context, path string) (*Dir, error) {
	path, err := prepare(path)
	if err != nil {
		return nil, err
	}
	isNew := !HasRoom(path)
	if isNew {
		if err := makeRoom(ctx, path); err != nil {
			return nil, err
		}
	}
	d, err := OpenExisting(ctx, path)
	if err != nil {
		return nil, err
	}
	d.IsNew = isNew
	return d, nil
}

// makeRoom makes a key, unless the operator has put one there, and a store.
func makeRoom(ctx context.Context, path string) error {
	if exists(filepath.Join(path, incomingDir)) {
		return fmt.Errorf("a restore or an import into %s has not finished; if it was interrupted, run it again", path)
	}
	if err := checkStoreNotLost(path); err != nil {
		return err
	}
	if _, err := keyfile.LoadOrCreate(filepath.Join(path, SecretFile)); err != nil {
		return err
	}
	// The store appears with its tables, so an empty one is always one that was emptied.
	work, err := os.MkdirTemp(path, ".new-*")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	made, err := db.Open(ctx, filepath.Join(work, StoreFile))
	if err != nil {
		return err
	}
	if err := made.Close(); err != nil {
		return err
	}
	content, err := os.ReadFile(filepath.Join(work, StoreFile))
	if err != nil {
		return err
	}
	// SQLite gives its other files to the owner of this one.
	if err := keyfile.WriteNew(filepath.Join(path, StoreFile), content); !errors.Is(err, fs.ErrExist) {
		return err
	}
	return nil
}

// OpenExisting opens the room at path, which must be there. A store in an older
// format is backed up, and then upgraded.
func OpenExisting(ctx context.Context, path string) (*Dir, error) {
	d, file, err := openAsIs(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if err := d.openStore(ctx, file); err != nil {
		return nil, ExplainDamage(err, d.Path)
	}
	return d, nil
}

// openAsIs returns the room at path without its Store, and the store's file in the
// format that it has.
func openAsIs(ctx context.Context, path string) (d *Dir, file *db.DB, err error) {
	if err := checkUsable(path); err != nil {
		return nil, nil, err
	}
	if err := checkStoreNotLost(path); err != nil {
		return nil, nil, err
	}
	if !HasRoom(path) {
		return nil, nil, fmt.Errorf("%w in %s; name its directory with --data", ErrNoRoom, path)
	}
	d = new(Dir)
	if d.Path, err = filepath.Abs(path); err != nil {
		return nil, nil, err
	}
	d.Key, err = keyfile.Load(d.File(SecretFile))
	if errors.Is(err, fs.ErrNotExist) {
		// A new key would be another room, to which no member's app could connect.
		return nil, nil, fmt.Errorf("%s has a store but no %s; put that file back from a backup", path, SecretFile)
	} else if err != nil {
		return nil, nil, err
	}
	if file, err = db.OpenAsIs(ctx, d.File(StoreFile)); err != nil {
		return nil, nil, ExplainDamage(err, d.Path)
	}
	version, _, err := file.Format(ctx)
	if err == nil && version == 0 {
		err = lostStore(d.Path, "has no tables")
	}
	if err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	return d, file, nil
}

// Close closes the store.
func (d *Dir) Close() error { return d.Store.Close() }

// File returns the path of a name in the directory.
func (d *Dir) File(name string) string { return filepath.Join(d.Path, name) }

// Community returns the operations on the room.
func (d *Dir) Community(ctx context.Context, c *config.Config, log *slog.Logger) (*community.Community, error) {
	return community.Open(ctx, d.Store, community.Config{
		ID: ssb.IDOf(d.Key), ReservedAliases: c.ReservedAliases(),
		AliasesPerMember: c.Limits.Aliases, SessionTTL: c.SessionTTL, Log: log,
	})
}

// AdminKeyFile returns where MakeAdminKey saves.
func (d *Dir) AdminKeyFile() string { return d.File(AdminFile) }

// MakeAdminKey returns the ID of a key for a first admin who has no app. One that
// was made before is used again.
func (d *Dir) MakeAdminKey() (ssb.ID, error) {
	key, err := keyfile.LoadOrCreate(d.AdminKeyFile())
	if err != nil {
		return ssb.ID{}, err
	}
	return ssb.IDOf(key), nil
}

// Lock claims the directory at path for one daemon, until the file that it
// returns is closed or the process ends.
func Lock(path string) (*os.File, error) {
	dir, err := prepare(path)
	if err != nil {
		return nil, err
	}
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err = unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		err = fmt.Errorf("another roomsrv is already running on %s; stop it, or choose another --data", path)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
