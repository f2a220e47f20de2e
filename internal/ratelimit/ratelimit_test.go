package ratelimit

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

func TestOf(t *testing.T) {
	for remote, want := range map[string]Key{
		"192.0.2.1:1000":           "192.0.2.1",
		"192.0.2.1":                "192.0.2.1",
		"[::ffff:192.0.2.1]:2000":  "192.0.2.1",
		"[2001:db8:1:2:3::4]:1000": "2001:db8:1:2::/64",
		"[fe80::1%eth0]:1000":      "fe80::/64",
		"127.0.0.9:1":              "",
		"[::1]:1":                  "",
		"pipe":                     "unknown",
	} {
		if got := KeyOf(remote, false); got != want {
			t.Errorf("KeyOf(%q) = %q, want %q", remote, got, want)
		}
	}
	if got := KeyOf("127.0.0.9:1", true); got != "127.0.0.9" {
		t.Errorf("with loopback counted: %q", got)
	}
}

func TestLimiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLimiter(2, time.Minute)
		for i, step := range []struct {
			wait time.Duration
			key  Key
			want bool
		}{
			{0, "a", true}, {0, "a", true}, {0, "a", false}, {0, "b", true},
			{0, "", true}, {0, "", true}, {0, "", true},
			{29 * time.Second, "a", false}, {2 * time.Second, "a", true}, {0, "a", false},
		} {
			time.Sleep(step.wait)
			if got := l.Allow(step.key); got != step.want {
				t.Errorf("step %d: %v", i, got)
			}
		}
	})
}

func TestQuota(t *testing.T) {
	q := NewQuota(3, 1)
	if !q.Take("a") || q.Take("a") {
		t.Error("a visitor gets exactly one")
	}
	for i, want := range []bool{true, true, false} {
		if q.Take("") != want {
			t.Errorf("take %d by loopback, which is bound by the total alone: want %v", i, want)
		}
	}
	q.Release("a")
	if !q.Take("a") {
		t.Error("what was given back cannot be taken")
	}
}

func TestAnIPv6NetworkGetsFourShares(t *testing.T) {
	limiter, quota := NewLimiter(1, time.Hour), NewQuota(100, 1)
	subnet := func(i int) Key { return KeyOf(fmt.Sprintf("2001:db8:1:%x::1", i), false) }
	for name, take := range map[string]func(Key) bool{"limiter": limiter.Allow, "quota": quota.Take} {
		for i := range 6 {
			if got := take(subnet(i)); got != (i < 4) {
				t.Errorf("%s, subnet %d: %v", name, i, got)
			}
		}
		if !take(KeyOf("2001:db8:2::1", false)) {
			t.Errorf("%s: another network was refused", name)
		}
	}
	quota.Release(subnet(0))
	if quota.Full(subnet(9)) {
		t.Error("the network did not get back what was released")
	}
}

func TestChargeRunsIntoDebt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := NewLimiter(100, 10*time.Second)
		for _, want := range []time.Duration{0, 2 * time.Second, 8 * time.Second} {
			if got, charged := l.Charge("a", 60); got != want || !charged {
				t.Errorf("must wait %v, want %v", got, want)
			}
		}
		if _, charged := l.Charge("a", 60); charged {
			t.Error("the debt grew past a period")
		}
		if !l.Spent("a") || l.Spent("b") {
			t.Error("the wrong visitor is in debt")
		}
		time.Sleep(9 * time.Second)
		if l.Spent("a") {
			t.Error("the debt was not paid off")
		}
	})
}
