package expiring

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func TestEntriesExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := New[string, int](10, time.Minute)
		table.Put("", "old", 1)
		table.Put("", "renewed", 2)
		time.Sleep(time.Minute - time.Nanosecond)
		table.Put("", "renewed", 3)
		if v, ok := table.Get("old"); !ok || v != 1 {
			t.Errorf("just before its time: %d, %v", v, ok)
		}
		time.Sleep(time.Nanosecond)
		_, hasOld := table.Get("old")
		if renewed, _ := table.Get("renewed"); hasOld || renewed != 3 {
			t.Errorf("the old one is left: %v; the renewed one is %d", hasOld, renewed)
		}
		time.Sleep(time.Minute)
		if _, ok := table.Get("renewed"); ok || len(table.entries)+len(table.byOwner)+table.byAge.Len() > 0 {
			t.Error("something outlived its time")
		}
	})
}

func TestAFloodPushesOutOnlyItself(t *testing.T) {
	table := New[int, bool](1000, time.Hour)
	var others []int
	for i := range 20_000 {
		owner := "flooder"
		if i%500 == 0 {
			owner = fmt.Sprint(i)
			others = append(others, i)
		}
		table.Put(owner, i, true)
	}
	for _, key := range others {
		if _, ok := table.Get(key); !ok {
			t.Errorf("entry %d was pushed out", key)
		}
	}
	if len(table.entries) != 1000 {
		t.Errorf("%d entries", len(table.entries))
	}
}
