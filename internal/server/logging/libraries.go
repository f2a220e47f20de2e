package logging

import (
	"context"
	"log/slog"
)

// ForLibraries returns a logger, for [slog.SetDefault], that passes everything to log
// at level debug. A library that logs to the default may do so for every bad request,
// which would let a stranger fill the log.
func ForLibraries(log *slog.Logger) *slog.Logger { return slog.New(atDebug{log.Handler()}) }

type atDebug struct{ next slog.Handler }

func (h atDebug) Enabled(ctx context.Context, _ slog.Level) bool {
	return h.next.Enabled(ctx, slog.LevelDebug)
}

func (h atDebug) Handle(ctx context.Context, r slog.Record) error {
	r.Level = slog.LevelDebug
	return h.next.Handle(ctx, r)
}

func (h atDebug) WithAttrs(attrs []slog.Attr) slog.Handler { return atDebug{h.next.WithAttrs(attrs)} }
func (h atDebug) WithGroup(name string) slog.Handler       { return atDebug{h.next.WithGroup(name)} }
