package certs

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestRestartsCannotSpendTheHoursFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, start, orders := filepath.Join(t.TempDir(), "orders.json"), time.Now(), 0
		for ; time.Since(start) < time.Hour; time.Sleep(30 * time.Second) {
			l := openLedger(file, slog.Default())
			if !time.Now().Before(l.failureOf("room.test").nextOrder()) {
				l.recordFailure("room.test", errors.New("no DNS"), true, time.Time{})
				orders++
			}
		}
		if orders != failuresPerHour {
			t.Errorf("%d orders in an hour", orders)
		}

		retryAfter := time.Now().Add(3 * time.Hour)
		openLedger(file, slog.Default()).recordFailure("room.test", errors.New("too many"), true, retryAfter)
		l := openLedger(file, slog.Default())
		l.endPauses()
		if next := l.failureOf("room.test").nextOrder(); !next.Equal(retryAfter) {
			t.Errorf("the next order is at %v, and the authority asked for %v", next, retryAfter)
		}
	})
}

func TestTheBudgetForAliasesOutlastsARestartForAWeek(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := filepath.Join(t.TempDir(), "orders.json")
		wantGranted := func(member string, want int) {
			t.Helper()
			granted := 0
			for i := range 49 {
				host := Host{Member: member, Budget: Budget{Total: 8, PerMember: 5}}
				if openLedger(file, slog.Default()).charge(fmt.Sprint(member, i, ".room.test"), host) == nil {
					granted++
				}
			}
			if granted != want {
				t.Errorf("%s got %d, want %d", member, granted, want)
			}
		}
		wantGranted("alice", 5)
		wantGranted("bob", 3)
		wantGranted("carol", 0)
		wantGranted("alice", 5) // the same five
		time.Sleep(budgetPeriod)
		wantGranted("carol", 5)
	})
}

func TestOnlyAValidCertificateIsRenewedOutsideTheBudget(t *testing.T) {
	i := &issuer{
		ledger: openLedger(filepath.Join(t.TempDir(), "orders.json"), slog.Default()),
		lookup: func(context.Context, string) (Host, bool) { return Host{Member: "alice"}, true }, // with no budget
	}
	valid := &x509.Certificate{NotAfter: time.Now().Add(time.Hour)}
	must(t, i.admit(t.Context(), "fern.room.test", valid))
	expired := &x509.Certificate{NotAfter: time.Now().Add(-time.Hour)}
	if err := i.admit(t.Context(), "fern.room.test", expired); !errors.Is(err, errOverBudget) {
		t.Errorf("replacing an expired certificate: %v", err)
	}
}

func TestRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // whose time starts with the year 2000
		for text, want := range map[string]time.Duration{
			"120": 2 * time.Minute, "Sat, 01 Jan 2000 03:00:00 GMT": 3 * time.Hour, "4000000000": budgetPeriod,
			"": 0, "-1": 0, "soon": 0, "Fri, 31 Dec 1999 00:00:00 GMT": 0,
		} {
			if got := max(0, time.Until(parseRetryAfter(text))); got != want {
				t.Errorf("%q: %v, want %v", text, got, want)
			}
		}
	})
}

func FuzzRetryAfter(f *testing.F) {
	f.Add("120")
	f.Add("Sat, 01 Jan 9999 03:00:00 GMT")
	f.Fuzz(func(t *testing.T, text string) {
		if wait := time.Until(parseRetryAfter(text)); wait > budgetPeriod {
			t.Errorf("it waits %v", wait)
		}
	})
}
