package db

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
)

// Migrations are numbered from 1, and their count is the version of the format.
// One that has been released never changes.
//
//go:embed migrations/*.sql
var migrations embed.FS

// applicationID marks a SQLite file as ours. It spells "room".
const applicationID = 0x726f6f6d

const selectFormat = `SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
	FROM pragma_user_version, pragma_application_id`

// Format returns the version of the file's format, which is 0 for a file without
// tables, and the version to which [Open] migrates it.
func (d *DB) Format(ctx context.Context) (version, newest int, err error) {
	names, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return 0, 0, err
	}
	version, err = versionIn(d.read.QueryRowContext(ctx, selectFormat), len(names))
	return version, len(names), err
}

// migrate runs all the scripts that the file lacks, or none of them.
func (d *DB) migrate(ctx context.Context, scripts fs.FS) error {
	names, err := fs.Glob(scripts, "migrations/*.sql")
	if err != nil {
		return err
	}
	// A file that is up to date opens without a write, and so on a full disk.
	version, err := versionIn(d.read.QueryRowContext(ctx, selectFormat), len(names))
	if err != nil || version == len(names) {
		return err
	}
	return d.Update(ctx, func(tx *sql.Tx) error {
		// Another process may have been quicker.
		version, err := versionIn(tx.QueryRowContext(ctx, selectFormat), len(names))
		if err != nil {
			return err
		}
		for _, name := range names[version:] {
			script, err := fs.ReadFile(scripts, name)
			if err == nil {
				_, err = tx.ExecContext(ctx, string(script))
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		mark := fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(names))
		_, err = tx.ExecContext(ctx, mark)
		return err
	})
}

// versionIn returns the version in a row of selectFormat, if it is one that we can open.
func versionIn(row *sql.Row, newest int) (int, error) {
	var version, owner, tables int
	switch err := row.Scan(&version, &owner, &tables); {
	case err != nil:
		return 0, err
	case version < 0 || tables > 0 && owner != applicationID:
		return 0, errors.New("it is not a roomsrv store")
	case version > newest:
		return 0, fmt.Errorf("the store has format %d, which is newer than this roomsrv knows (%d); upgrade roomsrv",
			version, newest)
	}
	return version, nil
}
