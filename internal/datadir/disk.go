package datadir

import (
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// CheckDisk fails while there is still space to act: 100 MiB, or for a large store three
// times its size, which a backup and an upgrade need together.
func (d *Dir) CheckDisk(context.Context) (detail string, err error) {
	var disk unix.Statfs_t
	if err := errors.Join(unix.Access(d.Path, unix.W_OK), unix.Statfs(d.Path, &disk)); err != nil {
		return "", fmt.Errorf("%s cannot be written: %w", d.Path, err)
	}
	free, least := disk.Bavail*uint64(disk.Bsize), uint64(100<<20)
	if store, err := os.Stat(d.File(StoreFile)); err == nil {
		least = max(least, 3*uint64(store.Size()))
	}
	if free < least {
		return "", fmt.Errorf("only %d MiB are free", free>>20)
	}
	return fmt.Sprintf("%d MiB are free", free>>20), nil
}

// DiskAdvice says what to do when [Dir.CheckDisk] fails.
func DiskAdvice(path string) string {
	return "make space on the disk of " + path + ", which must be mounted for writing"
}
