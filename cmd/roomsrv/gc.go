package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// paceCollector keeps a large heap from doubling, as Go would let it between two
// collections. A heap of that size is mostly buffers, which are quick to collect.
// It runs until ctx ends, unless the operator has set GOGC.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for tick, current := time.Tick(time.Second), 100; ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		metrics.Read(live)
		if percent := gcPercent(live[0].Value.Uint64()); percent != current {
			current = percent
			debug.SetGCPercent(percent)
		}
	}
}

// gcPercent returns by how much a heap of a size may grow between collections.
func gcPercent(live uint64) int {
	switch {
	case live < 64<<20:
		return 100
	case live < 128<<20:
		return 50
	default:
		return 25
	}
}
