package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// Snapshot writes the file, as it is at one moment, to a new one. Writes go on
// meanwhile.
func (d *DB) Snapshot(ctx context.Context, path string) error {
	if err := createPrivate(path); err != nil {
		return err
	}
	own := d.ownConnection()
	defer own.Close()
	_, err := own.ExecContext(ctx, "VACUUM INTO ?", path)
	return explain(err)
}

// Check reads the whole file, and returns the first damage that it finds.
func (d *DB) Check(ctx context.Context) error {
	own := d.ownConnection()
	defer own.Close()
	var verdict, table string
	if err := own.QueryRowContext(ctx, "PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return err
	} else if verdict != "ok" {
		return fmt.Errorf("the database is damaged: %s", strings.Join(strings.Fields(verdict), " "))
	}
	err := own.QueryRowContext(ctx, `SELECT "table" FROM pragma_foreign_key_check`).Scan(&table)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("the database is damaged: a row of %s belongs to nothing", table)
}

// ownConnection is for reading the whole file. It holds up no other query, and has
// no pages in its cache that would hide what is on the disk.
func (d *DB) ownConnection() *sql.DB { return connect(d.path, 1, readWait, "") }
