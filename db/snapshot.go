package db

import (
	"context"
	"errors"
	"fmt"
)

// Snapshot writes the store, as it is at one moment, to a new file. Other
// processes can go on writing meanwhile.
func (s *Store) Snapshot(ctx context.Context, path string) error {
	return explain(Tx{ctx, s.write}.exec("VACUUM INTO ?", path))
}

// Check reads the whole store, and returns the first damage that it finds.
func (s *Store) Check(ctx context.Context) error {
	tx := s.View(ctx)
	if err := tx.checkIntegrity(); err != nil {
		return err
	}
	table, err := one(tx, itself[string], `SELECT "table" FROM pragma_foreign_key_check`)
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("the database is damaged: a row of %s belongs to nothing", table)
}

func (tx Tx) checkIntegrity() error {
	verdict, err := one(tx, itself[string], "PRAGMA integrity_check(1)")
	if err == nil && verdict != "ok" {
		return fmt.Errorf("the database is damaged: %s", verdict)
	}
	return err
}
