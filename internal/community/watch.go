package community

import (
	"context"
	"slices"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// A Change says what to look at again.
type Change struct {
	// Keys may have another role or ban, or fewer sessions.
	Keys []ssb.ID
	// Removed are those among them that lost their membership, or were replaced.
	Removed []ssb.ID
	// SignedOut are those that someone else or a token signed out, or removed.
	SignedOut []ssb.ID
}

// Watch has f called after every change, before the operation returns. It may
// read, and must neither wait nor start a change of its own.
func (c *Community) Watch(f func(Change)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watchers = append(c.watchers, f)
}

// Revision returns a number that grows with every change, before watchers hear
// of it. What was read at one revision holds until the next, or until it expires.
func (c *Community) Revision() uint64 { return c.revision.Load() }

// Sync tells the watchers of all that the audit log has gained. Operations call
// it themselves; the daemon also calls it for those of other processes.
func (c *Community) Sync(ctx context.Context) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	entries, err := c.store.View(ctx).EntriesAfter(c.lastEntry)
	if err != nil || len(entries) == 0 {
		return err
	}
	if err := c.loadSettings(ctx); err != nil {
		return err
	}
	isAboutNotice := func(e store.Entry) bool { return e.Action == noticeSet.name || e.Action == noticeRemove.name }
	if slices.ContainsFunc(entries, isAboutNotice) {
		if err := c.loadNotices(ctx); err != nil {
			return err
		}
	}
	var change Change
	for _, e := range entries {
		if e.Subject != nil {
			change.Keys = append(change.Keys, *e.Subject)
			isRemoved := e.Action == memberRemove.name || e.Action == memberOldKey.name
			if isRemoved {
				change.Removed = append(change.Removed, *e.Subject)
			}
			if isRemoved || e.Action == sessionsEnd.name {
				change.SignedOut = append(change.SignedOut, *e.Subject)
			}
		}
		c.lastEntry = e.Seq
	}
	c.notifyLocked(change)
	return nil
}

// sessionsEnded tells of a change that has no audit entry.
func (c *Community) sessionsEnded(member ssb.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.notifyLocked(Change{Keys: []ssb.ID{member}})
}

func (c *Community) notifyLocked(change Change) {
	c.revision.Add(1)
	for _, f := range c.watchers {
		f(change)
	}
}

// RoleAndBan returns the role of any key, and whether it is banned.
func (c *Community) RoleAndBan(ctx context.Context, id ssb.ID) (role store.Role, banned bool, err error) {
	return c.store.View(ctx).RoleAndBan(id)
}
