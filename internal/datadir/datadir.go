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
	"roomsrv/internal/keyfile"
	"roomsrv/ssb"
)

// The names in a data directory.
const (
	SecretFile   = "secret"       // the room's identity
	StoreFile    = "room.db"      // with SQLite's -wal and -shm beside it
	AdminFile    = "admin.secret" // the first admin's key, if the room made one
	KeySuffix    = ".key"         // ends the name of each of the room's other keys
	TLSDir       = "tls"          // certificates that the room got or made itself
	lockFile     = "lock"
	socketFile   = "control.sock"
	oldStoreFile = "roomdb" // go-ssb-room's
)

// A Dir is an open data directory.
type Dir struct {
	Path  string // absolute
	Key   ed25519.PrivateKey
	Store *db.Store
	IsNew bool // Open made the room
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
	if !HasRoom(path) && exists(filepath.Join(path, oldStoreFile)) {
		return "", fmt.Errorf("%[1]s is a data directory of go-ssb-room; bring it over, and then serve the new one:\n"+
			"  roomsrv import go-ssb-room %[1]s --data NEW-DIR", path)
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return "", fmt.Errorf("making the data directory: %w", err)
	}
	return filepath.Abs(path)
}

// Open opens the room at path, after making one if there is none.
func Open(ctx context.Context, path string) (d *Dir, err error) {
	d = &Dir{IsNew: !HasRoom(path)}
	if d.Path, err = prepare(path); err != nil {
		return nil, err
	}
	if d.IsNew {
		d.Key, err = keyfile.LoadOrCreate(d.File(SecretFile))
	} else if d.Key, err = keyfile.Load(d.File(SecretFile)); errors.Is(err, fs.ErrNotExist) {
		// A new key would be another room, to which no member's app could connect.
		err = fmt.Errorf("%s has a store but no %s; put that file back from a backup", path, SecretFile)
	}
	if err != nil {
		return nil, err
	}
	d.Store, err = db.Open(ctx, d.File(StoreFile))
	return d, err
}

// Close closes the store.
func (d *Dir) Close() error { return d.Store.Close() }

// File returns the path of a name in the directory.
func (d *Dir) File(name string) string { return filepath.Join(d.Path, name) }

// Community returns the operations on the room.
func (d *Dir) Community(ctx context.Context, c *config.Config, log *slog.Logger) (*community.Community, error) {
	return community.Open(ctx, d.Store, community.Config{
		ID: ssb.IDOf(d.Key), ReservedAliases: c.ReservedAliases(), AliasesPerMember: c.Limits.Aliases, SessionTTL: c.SessionTTL, Log: log,
	})
}

// RandomKey returns the key of this name, which is made on first use.
func (d *Dir) RandomKey(name string, size int) ([]byte, error) {
	return keyfile.LoadOrCreateBytes(d.File(name+KeySuffix), size)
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
	f, err := os.OpenFile(filepath.Join(dir, lockFile), os.O_CREATE|os.O_RDWR, 0o600)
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
