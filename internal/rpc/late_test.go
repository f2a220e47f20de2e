package rpc_test

import (
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"roomsrv/internal/roomtest"
)

// A lateBody runs first when it is first read, which after Expect: 100-continue is
// when the server waits for it.
type lateBody struct {
	io.Reader
	first func()
}

func (b lateBody) Read(p []byte) (int, error) {
	b.first()
	return b.Reader.Read(p)
}

// postLate returns the status for a request whose body comes only after meanwhile.
func postLate(t *testing.T, b *roomtest.Browser, url, body string, header http.Header, meanwhile func() error) int {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, lateBody{strings.NewReader(body), sync.OnceFunc(func() {
		if err := meanwhile(); err != nil {
			t.Error(err)
		}
	})})
	roomtest.Must(t, err)
	req.Header, req.ContentLength = header, int64(len(body))
	req.Header.Set("Expect", "100-continue")
	transport := b.Transport.(*http.Transport).Clone()
	transport.ExpectContinueTimeout = roomtest.Patience
	defer transport.CloseIdleConnections()
	resp, err := (&http.Client{Transport: transport, Jar: b.Jar}).Do(req)
	roomtest.Must(t, err)
	resp.Body.Close()
	return resp.StatusCode
}

func TestATokenRevokedWhileTheBodyComesDoesNothing(t *testing.T) {
	r := roomtest.Start(t)
	s := newScript(t, r, roomtest.Operator, "write:members")
	status := postLate(t, s.Browser, r.Site.URL+"/rpc", request("add_member", idOf(roomtest.NewPerson("moss"))),
		http.Header{"Authorization": {"Bearer " + s.token}}, func() error { return r.Community.RevokeToken(t.Context(), roomtest.Operator, 1) })
	if status != http.StatusUnauthorized {
		t.Errorf("the status is %d", status)
	}
}
