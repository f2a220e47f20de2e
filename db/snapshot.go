package db

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// Snapshot writes the file, as it is at one moment, to a new one. Other processes
// can go on writing meanwhile.
func (d *DB) Snapshot(ctx context.Context, path string) error {
	if err := createPrivate(path); err != nil {
		return err
	}
	_, err := d.write.ExecContext(ctx, "VACUUM INTO ?", path)
	return explain(err)
}

// Check reads the whole file, and returns the first damage that it finds.
func (d *DB) Check(ctx context.Context) error {
	var verdict, table string
	if err := d.read.QueryRowContext(ctx, "PRAGMA integrity_check(1)").Scan(&verdict); err != nil {
		return err
	} else if verdict != "ok" {
		return fmt.Errorf("the database is damaged: %s", verdict)
	}
	err := d.read.QueryRowContext(ctx, `SELECT "table" FROM pragma_foreign_key_check`).Scan(&table)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("the database is damaged: a row of %s belongs to nothing", table)
}
