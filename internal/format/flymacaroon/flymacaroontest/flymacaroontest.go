// Package flymacaroontest lets a test of a third party take a client's steps one
// at a time.
package flymacaroontest

import (
	"errors"
	"net/http"
	"testing"

	"roomsrv/internal/format/flymacaroon"
)

// Ticket returns the sealed ticket that a client would post first for h.
func Ticket(t testing.TB, h flymacaroon.Header) []byte {
	t.Helper()
	var posted recorder
	_, err := (&flymacaroon.Client{Transport: &posted}).Fetch(t.Context(), h)
	if posted.Ticket == nil {
		t.Fatalf("the client posted no ticket: %v", err)
	}
	return posted.Ticket
}

// A recorder keeps a request and does not send it.
type recorder struct{ flymacaroon.Request }

func (c *recorder) RoundTrip(req *http.Request) (_ *http.Response, err error) {
	defer req.Body.Close()
	c.Request, err = flymacaroon.ReadRequest(req.Body)
	return nil, errors.Join(errors.New("not sent"), err)
}
