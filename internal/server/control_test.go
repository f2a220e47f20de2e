package server

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/internal/config"
	"roomsrv/internal/datadir"
)

func TestAnUnreadableStoreDoesNotFillTheLog(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		dir, err := datadir.Open(t.Context(), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		var log strings.Builder
		s := &Server{ctx: ctx, log: slog.New(slog.NewTextHandler(&log, nil))}
		s.Community, err = dir.Community(ctx, config.New(), s.log)
		dir.Close()
		if err != nil {
			t.Fatal(err)
		}

		s.keepInSync()
		if lines := strings.Count(log.String(), "\n"); lines != 1 {
			t.Errorf("an hour of failures made %d lines in the log", lines)
		}
	})
}
