// Package health runs the checks by which a room watches itself. Their findings go to
// the log, the metrics, the admins' dashboard and 'roomsrv doctor'.
package health

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

const (
	defaultInterval = 5 * time.Minute
	defaultTimeout  = 10 * time.Second
	// tick is how often the monitor looks for checks that are due.
	tick = time.Minute
)

// A Check looks at one thing that can go wrong while nobody watches.
type Check struct {
	// Name is one word. The text "trouble.NAME" heads its notice on the dashboard.
	Name string
	// Mend says what to do if it fails, unless the error has a method Remedy.
	Mend string
	// Run returns what it found, or why that is trouble.
	Run func(context.Context) (detail string, err error)
	// Interval is five minutes unless it is set, and Timeout ten seconds.
	Interval, Timeout time.Duration
}

// A Finding is the result of a check.
type Finding struct {
	Check  string `json:"check"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	Mend   string `json:"mend,omitempty"` // what to do, unless it is OK
}

// Examine runs the check once.
func (c Check) Examine(ctx context.Context) Finding {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(c.Timeout, defaultTimeout))
	defer cancel()
	detail, err := c.Run(ctx)
	finding := Finding{OK: true, Detail: detail}
	if err != nil {
		finding = Failure(err, c.Mend)
	}
	finding.Check = c.Name
	return finding
}

// A remediable error knows what to do about it.
type remediable interface {
	error
	Unwrap() error // the cause, without the remedy
	Remedy() string
}

// Failure returns the finding for an error, with its own remedy or else with mend.
func Failure(err error, mend string) Finding {
	if known, ok := errors.AsType[remediable](err); ok {
		return Finding{Detail: known.Unwrap().Error(), Mend: known.Remedy()}
	}
	return Finding{Detail: err.Error(), Mend: mend}
}

// A Monitor runs checks, and remembers what each found last. It is safe for concurrent use.
type Monitor struct {
	log      *slog.Logger
	changed  chan struct{} // never closed
	checking sync.Mutex    // one round at a time, so that findings are stored in order

	mu      sync.Mutex
	checks  []Check
	results map[string]result // by name
}

type result struct {
	Finding
	next time.Time
}

// NewMonitor returns a monitor without checks.
func NewMonitor(log *slog.Logger) *Monitor {
	return &Monitor{log: log, changed: make(chan struct{}, 1), results: map[string]result{}}
}

// Set replaces the checks. One that is new is due at once.
func (m *Monitor) Set(checks []Check) {
	m.mu.Lock()
	m.checks = checks
	m.mu.Unlock()
	select {
	case m.changed <- struct{}{}:
	default:
	}
}

// Watch runs each check when it is due, until ctx ends. One that has failed is also run
// after each [Monitor.Set], since new settings may have mended it.
func (m *Monitor) Watch(ctx context.Context) {
	for ticks := time.Tick(tick); ; {
		select {
		case <-ticks:
			m.run(ctx, func(_ Check, last result) bool { return !time.Now().Before(last.next) })
		case <-m.changed:
			m.run(ctx, func(_ Check, last result) bool { return !last.OK })
		case <-ctx.Done():
			return
		}
	}
}

// RunAll runs every check now.
func (m *Monitor) RunAll(ctx context.Context) []Finding {
	return m.run(ctx, func(Check, result) bool { return true })
}

// Run runs one check now.
func (m *Monitor) Run(ctx context.Context, name string) {
	m.run(ctx, func(c Check, _ result) bool { return c.Name == name })
}

func (m *Monitor) run(ctx context.Context, isDue func(c Check, last result) bool) (findings []Finding) {
	m.checking.Lock()
	defer m.checking.Unlock()
	m.mu.Lock()
	var due []Check
	for _, check := range m.checks {
		if isDue(check, m.results[check.Name]) {
			due = append(due, check)
		}
	}
	m.mu.Unlock()

	for _, check := range due {
		start, interval := time.Now(), cmp.Or(check.Interval, defaultInterval)
		finding := check.Examine(ctx)
		if ctx.Err() != nil {
			break
		}
		if !finding.OK {
			interval = min(interval, defaultInterval) // so that a passing fault leaves no lasting notice
		}
		m.record(result{finding, start.Add(interval - tick/2)})
		findings = append(findings, finding)
	}
	return findings
}

// record logs only the start and the end of a trouble.
func (m *Monitor) record(r result) {
	m.mu.Lock()
	last, hasLast := m.results[r.Check]
	m.results[r.Check] = r
	m.mu.Unlock()
	switch hadTrouble := hasLast && !last.OK; {
	case !r.OK && !hadTrouble:
		m.log.Error("the room is in trouble", "check", r.Check, "error", r.Detail, "remedy", r.Mend)
	case r.OK && hadTrouble:
		m.log.Info("the trouble is over", "check", r.Check)
	}
}

// Troubles returns the findings of the checks that failed when they last ran.
func (m *Monitor) Troubles() (troubles []Finding) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, check := range m.checks {
		if r, ok := m.results[check.Name]; ok && !r.OK {
			troubles = append(troubles, r.Finding)
		}
	}
	return troubles
}
