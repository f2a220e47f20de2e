package website

import (
	"roomsrv/internal/ratelimit"
	"roomsrv/sse"
)

// stream answers with the events that send sends, if holder has a place in quota.
func (r *request) stream(quota *ratelimit.Quota, holder ratelimit.Key, send func(*sse.Stream)) error {
	if !quota.Take(holder) {
		return r.tooMany("event_streams")
	}
	defer quota.Release(holder)
	stream := sse.Open(r.w)
	defer stream.Close()
	send(stream)
	return nil
}
