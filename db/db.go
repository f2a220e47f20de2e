// Package db opens a room's SQLite file, and keeps its format up to date. A file
// that any release of roomsrv has written opens in every later one.
//
// Use it to check or copy a room's store, or to query it, also while the room runs.
// The tables are described in the migrations directory. They are not a stable
// interface: a later release may migrate them. To change a room, use its commands
// or its JSON-RPC API, which keep its rules and its audit log.
package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrCannotWrite means that the disk is full or failing. Reads go on.
var ErrCannotWrite = errors.New("the store cannot be written; is the disk full?")

// readers is how many reads run at once. They are short, and bound by the CPU.
const readers = 4

// A DB is an open file. It is safe for concurrent use, and several processes may
// have one file open at once.
type DB struct {
	// SQLite has one writer at a time. With one connection for it, writers queue
	// here rather than poll for its lock.
	write *sql.DB
	read  *sql.DB
}

// Open opens the file at path, creating or migrating it as needed. It refuses one
// that belongs to another program, or to a newer release.
func Open(ctx context.Context, path string) (*DB, error) { return open(ctx, path, migrations) }

func open(ctx context.Context, path string, migrations fs.FS) (*DB, error) {
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	d := &DB{
		write: connect(path, 1, "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)"),
		read:  connect(path, readers, "_pragma=query_only(1)"),
	}
	if err := d.migrate(ctx, migrations); err != nil {
		d.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return d, nil
}

// createPrivate makes the file, if there is none, before SQLite makes it readable
// for all. An existing one must not be opened here: closing it would drop the
// locks that SQLite holds on it in this process.
func createPrivate(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

// connect returns a pool of connections to the SQLite file at path.
func connect(path string, conns int, options string) *sql.DB {
	name := url.URL{Scheme: "file", OmitHost: true, Path: filepath.Clean(path), RawQuery: "_pragma=busy_timeout(10000)&" + options}
	pool, _ := sql.Open("sqlite", name.String()) // fails only for an unknown driver
	pool.SetMaxOpenConns(conns)
	pool.SetMaxIdleConns(conns)
	return pool
}

// Close closes the file, and its Reader.
func (d *DB) Close() error { return errors.Join(d.read.Close(), d.write.Close()) }

// Reader returns connections that cannot write, and never wait for a writer.
func (d *DB) Reader() *sql.DB { return d.read }

// Update runs f in a transaction, and commits it unless f fails. The change is on
// disk when Update returns.
func (d *DB) Update(ctx context.Context, f func(*sql.Tx) error) error {
	tx, err := d.write.BeginTx(ctx, nil)
	if err != nil {
		return explain(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := f(tx); err != nil {
		return explain(err)
	}
	return explain(tx.Commit())
}

func explain(err error) error {
	if cause, ok := errors.AsType[*sqlite.Error](err); ok {
		if code := cause.Code() & 0xff; code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR {
			return fmt.Errorf("%w (%w)", ErrCannotWrite, err)
		}
	}
	return err
}
