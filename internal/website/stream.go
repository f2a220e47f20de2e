package website

import (
	"roomsrv/internal/ratelimit"
	"roomsrv/sse"
)

// Stream answers with the events that send sends, within the limit on event streams
// of the visitor's address.
func (r *Request) Stream(send func(*sse.Stream)) error {
	return r.stream(r.server.visitorStreams, r.LimitKey, send)
}

func (r *Request) stream(quota *ratelimit.Quota, holder ratelimit.Key, send func(*sse.Stream)) error {
	if !quota.Take(holder) {
		return r.TooMany("event_streams")
	}
	defer quota.Release(holder)
	stream := sse.Open(r.Writer)
	defer stream.Close()
	send(stream)
	return nil
}
