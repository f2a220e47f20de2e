package web_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"roomsrv/db"
	"roomsrv/internal/community"
	"roomsrv/internal/roomtest"
	"roomsrv/internal/token/discharge"
	"roomsrv/internal/token/discharge/dischargetest"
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

func TestWhatEndsWhileTheBodyComesGetsNoDischarge(t *testing.T) {
	v := startVouching(t)
	bob, builds := v.Add("bob", db.RoleMember), v.mint("builds", 0)
	ticket, err := json.Marshal(discharge.Request{Ticket: dischargetest.Ticket(t, builds.header)})
	roomtest.Must(t, err)
	header := http.Header{"Authorization": {v.biscuit(community.As(bob.ID, "test"), "discharge:builds")}, "Content-Type": {"application/json"}}
	revoke := func() error { return v.Community.RevokeToken(t.Context(), roomtest.Operator, 1) }
	if status := postLate(t, v.Browser(), v.Site.URL+discharge.Path, string(ticket), header, revoke); status != http.StatusUnauthorized {
		t.Errorf("a revoked Biscuit got %d", status)
	}

	user, poll := builds.interact(v.Browser())
	signOut := func() error { return v.Community.SignOut(t.Context(), bob.ID) }
	postLate(t, v.SignedIn(bob), user, "answer=approve", http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, signOut)
	v.Browser().Get(poll).Expect(http.StatusAccepted)
}
