package sse_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"roomsrv/sse"
)

func TestStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := httptest.NewRecorder()
		s := sse.Open(w)
		time.Sleep(40 * time.Second)
		if err := s.Send("a\nb", "one\n\nevent: forged\rtwo\r\n"); err != nil {
			t.Fatal(err)
		}
		s.Close()
		time.Sleep(time.Minute)
		if s.Send("late", "") == nil {
			t.Error("Send worked after Close")
		}
		want := "retry: 1000\n\n: heartbeat\n\n: heartbeat\n\n" +
			"event: ab\ndata: one\ndata: \ndata: event: forged\ndata: two\ndata: \n\n"
		if got := w.Body.String(); got != want {
			t.Errorf("got %q", got)
		}
		if !w.Flushed || w.Header().Get("X-Accel-Buffering") != "no" || w.Header().Get("Content-Type") != "text/event-stream" {
			t.Errorf("flushed: %v, headers: %v", w.Flushed, w.Header())
		}
	})
}

func TestAWriterThatCannotFlushIsReported(t *testing.T) {
	s := sse.Open(struct{ http.ResponseWriter }{httptest.NewRecorder()})
	defer s.Close()
	if err := s.Send("a", "b"); !errors.Is(err, http.ErrNotSupported) {
		t.Errorf("got %v", err)
	}
}
