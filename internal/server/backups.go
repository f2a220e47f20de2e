package server

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
)

const (
	// firstBackupDelay keeps a room that has no backup from making one at each trial start.
	firstBackupDelay = time.Minute
	// backupRetry is the longest wait after a backup has failed.
	backupRetry = time.Hour
)

// backups are those that the room makes on a schedule. The files are the record of when
// the last was made, so the schedule holds across restarts.
type backups struct {
	dir       *datadir.Dir
	settings  func() *config.Config
	log       *slog.Logger
	attempted func()        // is called after each attempt
	changed   chan struct{} // the settings have; never closed

	mu      sync.Mutex
	failure error // of the last attempt
}

func newBackups(dir *datadir.Dir, settings func() *config.Config, log *slog.Logger, attempted func()) *backups {
	return &backups{dir: dir, settings: settings, log: log, attempted: attempted, changed: make(chan struct{}, 1)}
}

func (b *backups) directory() string {
	return cmp.Or(b.settings().Backup.Dir, b.dir.File(datadir.BackupDir))
}

// newest leaves out any from the future, which a wrong clock has made.
func (b *backups) newest() (newest datadir.BackupFile, ok bool) {
	for _, backup := range b.dir.ScheduledBackups(b.directory()) {
		if !backup.Made.After(time.Now()) {
			newest, ok = backup, true
		}
	}
	return newest, ok
}

func (b *backups) run(ctx context.Context) {
	earliest := time.Now().Add(min(firstBackupDelay, b.settings().Backup.Every))
	for {
		var due <-chan time.Time // never, while they are off
		every := b.settings().Backup.Every
		if every > 0 {
			newest, _ := b.newest()
			due = time.After(max(time.Until(earliest), time.Until(newest.Made.Add(every))))
		}
		select {
		case <-due:
			b.makeOne(ctx)
			b.attempted()
			earliest = time.Now().Add(min(backupRetry, every))
		case <-b.changed:
			earliest = time.Now()
		case <-ctx.Done():
			return
		}
	}
}

func (b *backups) makeOne(ctx context.Context) {
	file, err := b.dir.RotateBackups(ctx, b.directory(), b.settings().Backup.Keep)
	if ctx.Err() != nil {
		return
	}
	b.mu.Lock()
	b.failure = err
	b.mu.Unlock()
	if err != nil {
		b.log.Error("the scheduled backup failed", "error", err)
	} else {
		b.log.Info("made a backup", "file", file)
	}
}

// reload takes up new settings, and makes a backup if one is due.
func (b *backups) reload() {
	b.mu.Lock()
	b.failure = nil
	b.mu.Unlock()
	select {
	case b.changed <- struct{}{}:
	default:
	}
}

func (b *backups) check(context.Context) (string, error) {
	b.mu.Lock()
	failure := b.failure
	b.mu.Unlock()
	newest, hasOne := b.newest()
	switch {
	case b.settings().Backup.Every == 0:
		return "the schedule is off", nil
	case failure != nil:
		return "", fmt.Errorf("the last attempt failed: %w", failure)
	case !hasOne:
		return "the first is about to be made in " + b.directory(), nil
	}
	return "the newest is " + newest.File, nil
}
