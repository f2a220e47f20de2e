// Package db is the room's SQLite store: its migrations, and every query. It
// holds no rules about who may do what.
//
// Several processes may use one store at once. A change is on disk when
// [Store.Update] returns.
package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// Errors that callers may want to tell apart, with [errors.Is].
var (
	ErrNotFound = errors.New("not found")
	// ErrCannotWrite means that the disk is full or failing. Reads go on.
	ErrCannotWrite = errors.New("the store cannot be written; is the disk full?")
)

// readers is how many reads run at once. They are short, and bound by the CPU.
const readers = 4

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	// SQLite has one writer at a time. With one connection for it, writers queue
	// here rather than poll for its lock.
	write *sql.DB
	read  *prepared
}

// Open opens the store at path, creating or migrating it as needed.
func Open(ctx context.Context, path string) (*Store, error) {
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	s := &Store{
		write: connect(path, 1, "_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=foreign_keys(1)"),
		read:  &prepared{DB: connect(path, readers, "_pragma=query_only(1)")},
	}
	if err := s.migrate(ctx); err != nil {
		s.Close()
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return s, nil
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

// Close closes the store.
func (s *Store) Close() error { return errors.Join(s.read.Close(), s.write.Close()) }

// View returns a Tx that only reads. Each of its queries sees all that has been
// committed by then.
func (s *Store) View(ctx context.Context) Tx { return Tx{ctx, s.read} }

// Update runs f in a transaction, and commits it unless f fails.
func (s *Store) Update(ctx context.Context, f func(Tx) error) error {
	tx, err := s.write.BeginTx(ctx, nil)
	if err != nil {
		return explain(err)
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if err := f(Tx{ctx, tx}); err != nil {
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
