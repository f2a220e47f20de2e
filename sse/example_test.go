package sse_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"roomsrv/sse"
)

func Example() {
	finished := make(chan string, 1)
	handler := func(w http.ResponseWriter, r *http.Request) {
		stream := sse.Open(w)
		defer stream.Close()
		select {
		case path := <-finished:
			_ = stream.Send("redirect", path) // a browser that has gone connects again
		case <-r.Context().Done():
		}
	}

	finished <- "/admin"
	w := httptest.NewRecorder()
	handler(w, httptest.NewRequest(http.MethodGet, "/events", nil))
	fmt.Print(w.Body)
	// Output:
	// retry: 1000
	//
	// event: redirect
	// data: /admin
}
