package health

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestTroubleIsSeenLoggedOnceAndEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		var isDown atomic.Bool
		var dailyRuns atomic.Int32
		node := Check{Name: "node", Mend: "start it", Run: func(context.Context) (string, error) {
			if isDown.Load() {
				return "", errors.New("it is down")
			}
			return "it is up", nil
		}}
		daily := Check{Name: "daily", Interval: 24 * time.Hour, Run: func(context.Context) (string, error) {
			dailyRuns.Add(1)
			return "", nil
		}}
		m := NewMonitor(slog.New(slog.NewTextHandler(&log, nil)))
		m.Set([]Check{node, daily})
		go m.Watch(t.Context())
		wantAfter := func(d time.Duration, troubles int) {
			t.Helper()
			time.Sleep(d)
			synctest.Wait()
			if got := m.Troubles(); len(got) != troubles {
				t.Errorf("got %v, want %d troubles", got, troubles)
			}
		}

		wantAfter(0, 0)
		isDown.Store(true)
		wantAfter(defaultInterval, 1)
		wantAfter(24*time.Hour, 1)
		isDown.Store(false)
		m.Set([]Check{node, daily})
		wantAfter(0, 0)
		if strings.Count(log.String(), `error="it is down" remedy="start it"`) != 1 || !strings.Contains(log.String(), "is over") {
			t.Errorf("the log:\n%s", &log)
		}
		if n := dailyRuns.Load(); n != 2 {
			t.Errorf("the daily check ran %d times", n)
		}

		hangs := Check{Name: "hangs", Run: func(ctx context.Context) (string, error) {
			<-ctx.Done()
			return "", ctx.Err()
		}}
		m.Set([]Check{hangs})
		wantAfter(defaultTimeout, 1)
		m.Set(nil)
		wantAfter(0, 0)
	})
}
