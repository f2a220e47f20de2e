package datadir

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"roomsrv/db"
	"roomsrv/internal/datadir/keyfile"
	"roomsrv/internal/store"
)

// openStore sets d.Store. If asIs has an older format, a backup comes first, which
// the release that wrote the store can restore.
func (d *Dir) openStore(ctx context.Context, asIs *db.DB) error {
	// Of two processes that find the older format, only one may back up and upgrade. The
	// lock is on the secret, because the daemon's own is on the directory.
	lock, err := os.Open(d.File(SecretFile))
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return fmt.Errorf("locking %s: %w", lock.Name(), err)
	}

	version, newest, err := asIs.Format(ctx)
	if err != nil {
		return err
	}
	if version < newest {
		if err := d.prepareUpgrade(ctx, asIs, version); err != nil {
			return err
		}
	}
	d.Store, err = store.Open(ctx, d.File(StoreFile))
	return err
}

func (d *Dir) prepareUpgrade(ctx context.Context, asIs *db.DB, version int) error {
	if d.Ask(ctx, SyncPath, new(bool)) == nil {
		return fmt.Errorf("an older roomsrv is running on %s, and this one would change the store's format under it; "+
			"restart the room with this version first", d.Path)
	}
	// The name is fixed, so that an upgrade which fails at every start cannot fill the disk.
	file := filepath.Join(d.File(BackupDir), fmt.Sprintf(upgradeBackupName, version))
	err := keyfile.Mkdir(d.File(BackupDir))
	if err == nil {
		err = d.backUp(ctx, asIs, file)
	}
	if err != nil {
		return fmt.Errorf("the store was not upgraded, because the backup before it failed: %w", err)
	}
	d.UpgradeBackup = file
	return keyfile.HandOver(file)
}
