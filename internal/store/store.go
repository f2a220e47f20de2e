// Package store holds every query on the room's database, and the types of its
// rows. It has no rules about who may do what.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"

	"roomsrv/db"
)

// ErrNotFound means that a query found no row.
var ErrNotFound = errors.New("not found")

// A Store is safe for concurrent use.
type Store struct {
	*db.DB
	read *prepared
}

// Open opens the store at path, creating or migrating it as needed.
func Open(ctx context.Context, path string) (*Store, error) {
	file, err := db.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return &Store{file, &prepared{DB: file.Reader()}}, nil
}

// View returns a Tx that only reads. Each of its queries sees all that has been
// committed by then.
func (s *Store) View(ctx context.Context) Tx { return Tx{ctx, s.read} }

// Update runs f in a transaction, and commits it unless f fails.
func (s *Store) Update(ctx context.Context, f func(Tx) error) error {
	return s.DB.Update(ctx, func(tx *sql.Tx) error {
		return f(Tx{ctx, preparedTx{tx, map[string]*sql.Stmt{}}})
	})
}

// Bulk runs f, which writes many rows, with a page cache of 32 MiB in place of
// SQLite's 2. Keys are random, so each row touches other pages of each index.
func (tx Tx) Bulk(f func() error) error {
	if err := tx.Exec("PRAGMA cache_size = -32768"); err != nil {
		return err
	}
	err := f()
	return cmp.Or(err, tx.Exec("PRAGMA cache_size = -2000"))
}
