package datadir

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"roomsrv/internal/datadir/keyfile"
	"roomsrv/ssb"
)

// The names of the backups that a room makes by itself.
const (
	scheduledBackupTime = "20060102T150405Z.tar.gz" // a layout of package time, after the room's prefix
	upgradeBackupName   = "before-upgrade-from-format-%d.tar.gz"
)

// A BackupFile is a backup on disk.
type BackupFile struct {
	File string
	Made time.Time
}

// NewestBackup returns the backup in dir that was written last.
func NewestBackup(dir string) (newest BackupFile, ok bool) {
	entries, _ := os.ReadDir(dir) // a directory that cannot be read offers none
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && filepath.Ext(entry.Name()) == ".gz" && info.ModTime().After(newest.Made) {
			newest, ok = BackupFile{filepath.Join(dir, entry.Name()), info.ModTime()}, true
		}
	}
	return newest, ok
}

// backupPrefix starts the names of this room's scheduled backups. Rooms may share a
// directory, and none deletes another's.
func (d *Dir) backupPrefix() string {
	id := ssb.IDOf(d.Key)
	return fmt.Sprintf("room-%x-", id[:4])
}

// ScheduledBackups returns those of this room in dir, the oldest first.
func (d *Dir) ScheduledBackups(dir string) []BackupFile {
	var backups []BackupFile
	names, _ := namesIn(dir) // if it cannot be read, the next backup says why
	for _, name := range names {
		stamp, isOurs := strings.CutPrefix(name, d.backupPrefix())
		made, err := time.Parse(scheduledBackupTime, stamp)
		if isOurs && err == nil {
			backups = append(backups, BackupFile{filepath.Join(dir, name), made})
		}
	}
	return backups
}

// RotateBackups adds a scheduled backup to dir. Only if that works does it delete
// the oldest ones, so that keep are left. The caller must hold the [Lock].
func (d *Dir) RotateBackups(ctx context.Context, dir string, keep int) (file string, err error) {
	if err := checkStoreNotLost(d.Path); err != nil {
		return "", err
	}
	if err := keyfile.Mkdir(dir); err != nil {
		return "", err
	}
	removeUnfinished(dir)
	file = filepath.Join(dir, d.backupPrefix()+time.Now().UTC().Format(scheduledBackupTime))
	if err := d.backUp(ctx, d.Store.DB, file); err != nil {
		return "", err
	}
	errs := []error{keyfile.HandOver(file)}
	// After the clock was set back, the new one is not the last by name.
	others := slices.DeleteFunc(d.ScheduledBackups(dir), func(b BackupFile) bool { return b.File == file })
	for _, old := range others[:max(0, len(others)-(keep-1))] {
		errs = append(errs, os.Remove(old.File))
	}
	return file, errors.Join(errs...)
}

// removeUnfinished deletes what a backup left when its process was killed.
func removeUnfinished(dir string) {
	const longestBackup = 24 * time.Hour
	entries, _ := os.ReadDir(dir) // if it cannot be read, the backup says why
	for _, entry := range entries {
		isWork, _ := filepath.Match(workPattern, entry.Name())
		if info, err := entry.Info(); err == nil && isWork && time.Since(info.ModTime()) > longestBackup {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name())) // the next backup tries again
		}
	}
}
