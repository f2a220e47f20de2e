package community

import (
	"context"
	"time"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// MarkSeen stores that apps of these keys were connected today. It skips the keys
// that are not members. Like a sample, this is no one's action, and is not audited.
func (c *Community) MarkSeen(ctx context.Context, ids []ssb.ID) error {
	today := time.Now().Truncate(24 * time.Hour)
	return c.store.Update(ctx, func(tx store.Tx) error { return tx.SetLastSeen(ids, today) })
}

// Samples returns what SaveSample has kept, the oldest first.
func (c *Community) Samples(ctx context.Context) ([]store.Sample, error) {
	return c.store.View(ctx).Samples()
}

// SaveSample stores a sample for the overview's charts, in place of one with the
// same start. It deletes those that are more than keep older.
func (c *Community) SaveSample(ctx context.Context, s store.Sample, keep time.Duration) error {
	return c.store.Update(ctx, func(tx store.Tx) error { return tx.SetSample(s, keep) })
}
