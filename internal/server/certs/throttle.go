package certs

import (
	"fmt"
	"net/http"
	"strconv"
	"time"
)

// A throttle sends no request until the time that the authority has named in the
// Retry-After of an error. It belongs to one goroutine.
type throttle struct {
	next  http.RoundTripper
	until time.Time
}

func (t *throttle) RoundTrip(req *http.Request) (*http.Response, error) {
	if !t.retryAfter().IsZero() {
		if req.Body != nil {
			req.Body.Close()
		}
		return nil, fmt.Errorf("the authority has asked for a pause until %s", t.until.Format(time.DateTime))
	}
	resp, err := t.next.RoundTrip(req)
	if err == nil && resp.StatusCode >= http.StatusBadRequest {
		t.until = parseRetryAfter(resp.Header.Get("Retry-After"))
	}
	return resp, err
}

// retryAfter returns the end of the pause, or the zero time if there is none now.
func (t *throttle) retryAfter() time.Time {
	if time.Now().Before(t.until) {
		return t.until
	}
	return time.Time{}
}

// parseRetryAfter reads seconds or a date. No limit lasts longer than budgetPeriod, so a
// later time is a mistake, which must not stop the renewals for good.
func parseRetryAfter(text string) time.Time {
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Now().Add(min(time.Duration(seconds)*time.Second, budgetPeriod))
	}
	date, err := http.ParseTime(text)
	if err != nil {
		return time.Time{}
	}
	return time.Now().Add(min(time.Until(date), budgetPeriod))
}
