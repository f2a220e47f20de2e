package server

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
)

func TestBackupsKeepTheirScheduleAcrossRestartsAndFailures(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		const day = 24 * time.Hour
		dir, err := datadir.Open(t.Context(), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		defer dir.Close()
		c, start := config.New(), time.Now()
		c.Backup.Keep = 2
		b := newBackups(dir, func() *config.Config { return c }, slog.New(slog.DiscardHandler), func() {})
		runFor := func(d time.Duration) {
			ctx, stop := context.WithTimeout(t.Context(), d)
			defer stop()
			var running sync.WaitGroup
			running.Go(func() { b.run(ctx) })
			running.Wait()
		}
		wantMadeAt := func(want ...time.Duration) {
			t.Helper()
			var got []time.Duration
			for _, backup := range dir.ScheduledBackups(b.directory()) {
				got = append(got, backup.Made.Sub(start)-firstBackupDelay)
			}
			if !slices.Equal(got, want) {
				t.Errorf("backups were made at %v, want %v", got, want)
			}
		}

		runFor(day / 2)
		wantMadeAt(0)
		runFor(2 * day)
		wantMadeAt(day, 2*day)

		// The disk is away for the next one, and is back half an hour later.
		away := b.directory() + ".away"
		time.AfterFunc(day/2, func() { _, _ = os.Rename(b.directory(), away), os.WriteFile(b.directory(), nil, 0o600) })
		time.AfterFunc(day/2+backupRetry/2, func() {
			if _, err := b.check(t.Context()); err == nil {
				t.Error("the failure is not reported")
			}
			_, _ = os.Remove(b.directory()), os.Rename(away, b.directory())
		})
		runFor(day)
		wantMadeAt(2*day, 3*day+backupRetry)

		c.Backup.Every = 0
		runFor(3 * day)
		wantMadeAt(2*day, 3*day+backupRetry)
	})
}
