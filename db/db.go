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
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrCannotWrite means that the disk is full or failing. Reads go on.
var ErrCannotWrite = errors.New("the store cannot be written; is the disk full?")

const (
	// readers is how many reads run at once. They are short, and bound by the CPU.
	readers = 4

	// readWait is how long a read waits while SQLite recovers the file after a crash.
	readWait = 10 * time.Second
	// writeWait is how long a write waits for that of another process, such as an import.
	writeWait = time.Minute
	// writeWaitStep is short, because SQLite takes no notice of a context while it waits.
	writeWaitStep = 250 * time.Millisecond

	// walLimit is twice the size at which SQLite starts its write-ahead log afresh, so
	// only a large transaction takes the log beyond it.
	walLimit = 8 << 20
)

// A DB is an open file. It is safe for concurrent use, and several processes may
// have one file open at once.
type DB struct {
	// SQLite has one writer at a time. With one connection for it, writers queue
	// here rather than poll for its lock.
	write *sql.DB
	read  *sql.DB

	path      string
	writeWait time.Duration
}

// Open opens the file at path, creating or migrating it as needed. It refuses one
// that belongs to another program, or to a newer release.
func Open(ctx context.Context, path string) (*DB, error) { return open(ctx, path, migrations) }

func open(ctx context.Context, path string, migrations fs.FS) (*DB, error) {
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	d := newPools(path)
	if err := d.migrate(ctx, migrations); err != nil {
		d.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return d, nil
}

// OpenAsIs opens a file that is there, in the format that it has, as for a copy
// before an upgrade. It refuses the same files as [Open].
func OpenAsIs(ctx context.Context, path string) (*DB, error) {
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	d := newPools(path)
	if _, _, err := d.Format(ctx); err != nil {
		d.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return d, nil
}

func newPools(path string) *DB {
	writing := "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)" +
		fmt.Sprintf("&_pragma=journal_size_limit(%d)", walLimit)
	return &DB{
		write: connect(path, 1, writeWaitStep, writing),
		read:  connect(path, readers, readWait, "_pragma=query_only(1)"),
		path:  path, writeWait: writeWait,
	}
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
func connect(path string, conns int, wait time.Duration, options string) *sql.DB {
	query := fmt.Sprintf("_pragma=busy_timeout(%d)&%s", wait.Milliseconds(), options)
	name := url.URL{Scheme: "file", OmitHost: true, Path: filepath.Clean(path), RawQuery: query}
	pool, _ := sql.Open("sqlite", name.String()) // fails only for an unknown driver
	pool.SetMaxOpenConns(conns)
	pool.SetMaxIdleConns(conns)
	return pool
}

// Close closes the file, and its Reader.
func (d *DB) Close() error {
	readErr := d.read.Close()
	if wal, err := os.Stat(d.path + "-wal"); err == nil && wal.Size() > walLimit {
		// If another process is in the way, the next write cuts the log down to walLimit.
		_, _ = d.write.Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	}
	return errors.Join(readErr, d.write.Close())
}

// Reader returns connections that cannot write, and never wait for a writer.
func (d *DB) Reader() *sql.DB { return d.read }

// Update runs f in a transaction, and commits it unless f fails. The change is on
// disk when Update returns. It waits up to a minute for another process that writes.
func (d *DB) Update(ctx context.Context, f func(*sql.Tx) error) error {
	tx, err := d.begin(ctx)
	if err != nil {
		return explain(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := f(tx); err != nil {
		return explain(err)
	}
	return explain(tx.Commit())
}

func (d *DB) begin(ctx context.Context) (*sql.Tx, error) {
	deadline := time.Now().Add(d.writeWait)
	for {
		tx, err := d.write.BeginTx(ctx, nil)
		if codeOf(err) != sqlite3.SQLITE_BUSY {
			return tx, err
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("another process, such as an import, has been writing to the store for over %v; "+
				"nothing was changed, so try again when it has ended", d.writeWait)
		}
	}
}

func explain(err error) error {
	if code := codeOf(err); code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR {
		return fmt.Errorf("%w (%w)", ErrCannotWrite, err)
	}
	return err
}

// codeOf returns SQLite's primary result code in err, or 0.
func codeOf(err error) int {
	if cause, ok := errors.AsType[*sqlite.Error](err); ok {
		return cause.Code() & 0xff
	}
	return 0
}
