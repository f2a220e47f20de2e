// Package sse sends server-sent events from an HTTP handler.
//
// A [Stream] asks proxies not to buffer it, tells the browser to reconnect
// quickly, and sends heartbeats so that nothing on the way takes it for idle. It
// keeps no history: a handler sends the present state to whoever connects, and
// so a browser that reconnects has missed nothing.
package sse

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"
)

const (
	// heartbeat is well under the 60 seconds after which nginx gives up.
	heartbeat = 15 * time.Second
	// retry is short because a person is waiting for the page to move on.
	retry = time.Second
	// writeTimeout ends a stream whose browser has stopped reading.
	writeTimeout = 30 * time.Second
)

var errClosed = errors.New("the event stream is closed")

// A Stream is an open response of events. Make one with [Open]. It is safe for
// concurrent use.
type Stream struct {
	w       http.ResponseWriter
	control *http.ResponseController

	mu    sync.Mutex
	timer *time.Timer // for the next heartbeat
	err   error       // the first failure, or errClosed
}

// Open starts a stream on w, and lifts the server's timeouts for it. From then on
// the handler must leave w alone, and must call [Stream.Close] before it returns.
// The request's context ends when the browser has gone.
//
// If w is wrapped, [http.ResponseController] must be able to flush it, or every
// Send fails with [http.ErrNotSupported].
func Open(w http.ResponseWriter) *Stream {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store, no-transform")
	w.Header().Set("X-Accel-Buffering", "no")
	s := &Stream{w: w, control: http.NewResponseController(w)}
	_ = s.control.SetReadDeadline(time.Time{}) // a writer without deadlines has none to lift

	s.mu.Lock()
	s.timer = time.AfterFunc(heartbeat, func() { _ = s.write(": heartbeat\n\n") })
	s.mu.Unlock()
	_ = s.write(fmt.Sprintf("retry: %d\n\n", retry.Milliseconds())) // the next Send reports a failure
	return s
}

var (
	oneLine   = strings.NewReplacer("\r", "", "\n", "")
	dataLines = strings.NewReplacer("\r\n", "\ndata: ", "\r", "\ndata: ", "\n", "\ndata: ")
)

// Send sends one event. The data may have several lines; line breaks in the name
// are dropped, and an empty name is "message" to the browser.
//
// Send waits up to 30 seconds for a browser that does not read. After an error, or
// after Close, it always fails.
func (s *Stream) Send(event, data string) error {
	return s.write("event: " + oneLine.Replace(event) + "\ndata: " + dataLines.Replace(data) + "\n\n")
}

func (s *Stream) write(text string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return s.err
	}
	_ = s.control.SetWriteDeadline(time.Now().Add(writeTimeout)) // as in Open
	_, s.err = io.WriteString(s.w, text)
	if s.err == nil {
		s.err = s.control.Flush()
	}
	s.timer.Reset(heartbeat)
	return s.err
}

// Close stops the heartbeats. It waits for a write under way, and nothing is
// written after it returns. It may be called more than once.
func (s *Stream) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.timer.Stop()
	s.err = errClosed
}
