package db

import (
	"context"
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

func (s *Store) migrate(ctx context.Context) error {
	names, err := fs.Glob(migrations, "migrations/*.sql")
	if err != nil {
		return err
	}
	// A store that is up to date opens without a write, and so on a full disk.
	if version, err := s.View(ctx).version(len(names)); err != nil || version == len(names) {
		return err
	}
	return s.Update(ctx, func(tx Tx) error {
		version, err := tx.version(len(names)) // another process may have been quicker
		if err != nil {
			return err
		}
		for _, name := range names[version:] {
			script, err := migrations.ReadFile(name)
			if err == nil {
				err = tx.exec(string(script))
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		return tx.exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(names)))
	})
}

// version returns the store's format version, if it is one that we can open.
func (tx Tx) version(newest int) (int, error) {
	var version, owner, tables int
	err := tx.scan(`SELECT user_version, application_id, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_user_version, pragma_application_id`, nil, &version, &owner, &tables)
	switch {
	case err != nil:
		return 0, err
	case version < 0 || tables > 0 && owner != applicationID:
		return 0, errors.New("it is not a roomsrv store")
	case version > newest:
		return 0, fmt.Errorf("the store has format %d, which is newer than this roomsrv knows (%d); upgrade roomsrv", version, newest)
	}
	return version, nil
}
