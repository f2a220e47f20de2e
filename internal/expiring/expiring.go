// Package expiring is a table for what strangers can make us remember: its
// entries expire, its size is capped, and whoever fills it pushes out only their
// own entries.
package expiring

import (
	"container/list"
	"time"
)

// A Table maps keys to values for a fixed time. It is not safe for concurrent
// use.
type Table[K comparable, V any] struct {
	limit   int
	ttl     time.Duration
	entries map[K]*entry[K, V]
	byAge   list.List             // of *entry, oldest first
	byOwner map[string]*list.List // the same, for each owner
}

type entry[K comparable, V any] struct {
	key            K
	value          V
	owner          string
	expires        time.Time
	inAll, inOwner *list.Element
}

// New returns a table that keeps at most limit entries, each for ttl.
func New[K comparable, V any](limit int, ttl time.Duration) *Table[K, V] {
	return &Table[K, V]{limit: limit, ttl: ttl, entries: map[K]*entry[K, V]{}, byOwner: map[string]*list.List{}}
}

// Put stores value under key, on behalf of owner, and starts its time anew. If
// the table is full, an owner of many entries loses their oldest.
func (t *Table[K, V]) Put(owner string, key K, value V) {
	t.expire()
	t.Delete(key)
	if len(t.entries) >= t.limit {
		t.evict(owner)
	}
	if t.byOwner[owner] == nil {
		t.byOwner[owner] = list.New()
	}
	e := &entry[K, V]{key: key, value: value, owner: owner, expires: time.Now().Add(t.ttl)}
	e.inAll, e.inOwner = t.byAge.PushBack(e), t.byOwner[owner].PushBack(e)
	t.entries[key] = e
}

// Get returns the value under key, unless it has expired.
func (t *Table[K, V]) Get(key K) (value V, ok bool) {
	t.expire()
	if e, ok := t.entries[key]; ok {
		return e.value, true
	}
	return value, false
}

// Delete removes the entry under key, if there is one.
func (t *Table[K, V]) Delete(key K) {
	e, ok := t.entries[key]
	if !ok {
		return
	}
	delete(t.entries, key)
	t.byAge.Remove(e.inAll)
	owned := t.byOwner[e.owner]
	owned.Remove(e.inOwner)
	if owned.Len() == 0 {
		delete(t.byOwner, e.owner)
	}
}

func (t *Table[K, V]) expire() {
	for now := time.Now(); t.byAge.Len() > 0; {
		oldest := t.byAge.Front().Value.(*entry[K, V])
		if now.Before(oldest.expires) {
			return
		}
		t.Delete(oldest.key)
	}
}

// evictionSample is how many entries evict looks at. Whoever holds most of the
// table is all but certain to own one of them.
const evictionSample = 16

// evict removes the oldest entry of whoever holds most, among the newcomer, the
// owner of the oldest entry of all, and the owners of a random sample.
func (t *Table[K, V]) evict(newcomer string) {
	most := t.byOwner[t.byAge.Front().Value.(*entry[K, V]).owner]
	if owned := t.byOwner[newcomer]; owned != nil && owned.Len() >= most.Len() {
		most = owned
	}
	seen := 0
	for _, e := range t.entries {
		if owned := t.byOwner[e.owner]; owned.Len() > most.Len() {
			most = owned
		}
		seen++
		if seen == evictionSample {
			break
		}
	}
	t.Delete(most.Front().Value.(*entry[K, V]).key)
}
