package logging

import (
	"log/slog"
	"strings"
	"testing"
)

func TestALibraryLogsOnlyAtLevelDebug(t *testing.T) {
	for level, want := range map[slog.Level]int{slog.LevelInfo: 0, slog.LevelDebug: 1} {
		var out strings.Builder
		log := slog.New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: level}))
		ForLibraries(log).WithGroup("a").With("b", 1).Error("bad request")
		if got := out.String(); strings.Count(got, "\n") != want || strings.Count(got, `DEBUG msg="bad request" a.b=1`) != want {
			t.Errorf("at level %s: %q", level, got)
		}
	}
}
