package store

import "time"

// A Sample sums up what the room did in the interval that begins at Start.
type Sample struct {
	Start   time.Time
	Online  int   // the most keys at once
	Relayed int64 // bytes
}

// Samples returns all that are stored, the oldest first.
func (tx Tx) Samples() ([]Sample, error) {
	return All(tx, func(s *Sample) []any { return []any{&s.Start, &s.Online, &s.Relayed} },
		"SELECT start, online, relayed FROM samples ORDER BY start")
}

// SetSample stores s, and deletes the samples that start more than keep before it.
func (tx Tx) SetSample(s Sample, keep time.Duration) error {
	if err := tx.Exec("DELETE FROM samples WHERE start < ?", s.Start.Add(-keep)); err != nil {
		return err
	}
	return tx.Exec("REPLACE INTO samples (start, online, relayed) VALUES (?, ?, ?)", s.Start, s.Online, s.Relayed)
}
