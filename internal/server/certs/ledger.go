package certs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"roomsrv/internal/datadir/keyfile"
)

// These follow Let's Encrypt's rate limits and its integration guide.
const (
	// failuresPerHour leaves one of the five that a host may have, for the operator's own tools.
	failuresPerHour = 4
	// budgetPeriod is the time in which a domain gets 50 new certificates. Renewals do not count.
	budgetPeriod = 7 * 24 * time.Hour
)

// pauses are the waits after the first failure, the second, and so on. The last repeats.
var pauses = []time.Duration{time.Minute, 10 * time.Minute, 100 * time.Minute, 24 * time.Hour}

var errOverBudget = errors.New("the budget of new certificates for aliases is spent")

// A ledger says when the room may order, from the orders that it has made. It is kept
// in a file, so that a restart does not spend the authority's limits anew. It is safe
// for concurrent use.
type ledger struct {
	file string
	log  *slog.Logger

	mu       sync.Mutex
	Failures map[string]*failure `json:"failures"` // by host; since its last certificate
	Aliases  []aliasOrder        `json:"aliases"`
}

// A failure is a run of failed orders for one host.
type failure struct {
	Count      int         `json:"count"`
	Last       time.Time   `json:"last"`
	Cause      string      `json:"cause"`
	Refusals   []time.Time `json:"refusals"`            // the latest that the authority has counted
	RetryAfter time.Time   `json:"retryAfter,omitzero"` // as the authority has asked
	// isPaused is cleared by a restart or a reload, when the operator may have mended the cause.
	isPaused bool
}

// An aliasOrder is an order for the first certificate of an alias.
type aliasOrder struct {
	Host   string    `json:"host"`
	Member string    `json:"member"`
	Time   time.Time `json:"time"`
}

func openLedger(file string, log *slog.Logger) *ledger {
	l := &ledger{file: file, log: log}
	text, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(text, l)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Error("cannot read the record of orders, and starting a new one", "file", file, "error", err)
	}
	if l.Failures == nil {
		l.Failures = map[string]*failure{}
	}
	maps.DeleteFunc(l.Failures, func(_ string, f *failure) bool { return f == nil })
	return l
}

// failureOf returns a zero failure for a host whose last order worked.
func (l *ledger) failureOf(host string) failure {
	l.mu.Lock()
	defer l.mu.Unlock()
	if f := l.Failures[host]; f != nil {
		return *f
	}
	return failure{}
}

// nextOrder returns the time before which there must be none.
func (f failure) nextOrder() time.Time {
	times := []time.Time{f.RetryAfter}
	if len(f.Refusals) >= failuresPerHour {
		times = append(times, f.Refusals[0].Add(time.Hour))
	}
	if f.isPaused {
		times = append(times, f.Last.Add(pauses[min(f.Count, len(pauses))-1]))
	}
	return slices.MaxFunc(times, time.Time.Compare)
}

// recordFailure returns the time of the next order. isRefusal means that the authority
// answered, and retryAfter is the time that it named, if any.
func (l *ledger) recordFailure(host string, cause error, isRefusal bool, retryAfter time.Time) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	f := l.Failures[host]
	if f == nil {
		f = new(failure)
		l.Failures[host] = f
	}
	f.Count++
	f.Last, f.Cause, f.RetryAfter, f.isPaused = time.Now(), cause.Error(), retryAfter, true
	if isRefusal {
		f.Refusals = append(f.Refusals, f.Last)
		f.Refusals = f.Refusals[max(0, len(f.Refusals)-failuresPerHour):]
	}
	l.saveLocked()
	return f.nextOrder()
}

func (l *ledger) recordSuccess(host string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.Failures, host)
	l.saveLocked()
}

// endPauses lets each host order again, as far as the authority's limits allow.
func (l *ledger) endPauses() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, f := range l.Failures {
		f.isPaused = false
	}
}

// charge counts the first certificate of an alias, unless a budget is spent. Further
// attempts at the same certificate cost nothing.
func (l *ledger) charge(name string, host Host) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.Aliases = slices.DeleteFunc(l.Aliases, func(o aliasOrder) bool { return time.Since(o.Time) >= budgetPeriod })
	ofMember := 0
	for _, o := range l.Aliases {
		if o.Host == name {
			return nil
		}
		if o.Member == host.Member {
			ofMember++
		}
	}
	switch {
	case len(l.Aliases) >= host.Budget.Total:
		return fmt.Errorf("%w: all aliases together get %d a week", errOverBudget, host.Budget.Total)
	case ofMember >= host.Budget.PerMember:
		return fmt.Errorf("%w: one member gets %d a week", errOverBudget, host.Budget.PerMember)
	}
	l.Aliases = append(l.Aliases, aliasOrder{name, host.Member, time.Now()})
	l.saveLocked()
	return nil
}

func (l *ledger) saveLocked() {
	maps.DeleteFunc(l.Failures, func(_ string, f *failure) bool {
		return time.Since(f.Last) > budgetPeriod && time.Now().After(f.RetryAfter)
	})
	text, err := json.MarshalIndent(l, "", "\t")
	if err == nil {
		err = keyfile.Replace(l.file, text)
	}
	if err != nil {
		l.log.Error("cannot save the record of orders, which lasts only until a restart", "error", err)
	}
}
