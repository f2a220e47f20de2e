package ratelimit

import (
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
	if q.Release("a"); !q.Take("a") {
		t.Error("what was given back cannot be taken")
	}
}
