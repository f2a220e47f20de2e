package roomtest

import (
	"io"
	"net/http"
	"strings"
	"sync"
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

// PostLate returns the status for a request whose body comes only after meanwhile.
func (b *Browser) PostLate(url, body string, header http.Header, meanwhile func() error) int {
	t := b.t
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, lateBody{strings.NewReader(body), sync.OnceFunc(func() {
		if err := meanwhile(); err != nil {
			t.Error(err)
		}
	})})
	Must(t, err)
	req.Header, req.ContentLength = header, int64(len(body))
	req.Header.Set("Expect", "100-continue")
	transport := b.Transport.(*http.Transport).Clone()
	transport.ExpectContinueTimeout = Patience
	defer transport.CloseIdleConnections()
	resp, err := (&http.Client{Transport: transport, Jar: b.Jar}).Do(req)
	Must(t, err)
	resp.Body.Close()
	return resp.StatusCode
}
