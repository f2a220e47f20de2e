package website

import (
	"bytes"
	"time"

	"roomsrv/internal/ratelimit"
	"roomsrv/sse"
)

const (
	// liveInterval is how often a live page looks for a change, and so the most
	// often that it is rendered.
	liveInterval = 500 * time.Millisecond
	// liveRefresh is how often it is rendered anyway, for what changes all the time.
	liveRefresh = 10 * time.Second
)

// StreamLive keeps the block "live" of a page up to date, for as long as the
// session may use the route. The page is loaded anew when revision has grown.
func (r *Request) StreamLive(page string, revision func() uint64, load func() (any, error)) error {
	s, member := r.server, ratelimit.Key(r.Session.Member.String())
	return r.stream(s.memberStreams, member, func(stream *sse.Stream) {
		var (
			shown    []byte
			shownAt  time.Time
			shownRev uint64
		)
		for tick := time.Tick(liveInterval); ; {
			if rev := revision() + s.Community.Revision(); rev != shownRev || time.Since(shownAt) >= liveRefresh {
				html, err := r.renderLive(page, load)
				if err != nil {
					_ = r.ErrorOf(err)            // logs what is not the visitor's doing
					_ = stream.Send("reload", "") // the page itself then says what is wrong
					return
				}
				if !bytes.Equal(html, shown) && stream.Send("update", string(html)) != nil {
					return // the browser has gone
				}
				shown, shownAt, shownRev = html, time.Now(), rev
			}
			select {
			case <-tick:
			case <-r.Context().Done():
				return
			}
		}
	})
}

func (r *Request) renderLive(page string, load func() (any, error)) ([]byte, error) {
	if err := r.Reauthorize(); err != nil {
		return nil, err
	}
	data, err := load()
	if err != nil {
		return nil, err
	}
	return r.Execute(page, "live", data)
}
