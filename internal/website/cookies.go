package website

import (
	"net/http"
	"time"

	"roomsrv/internal/hosts"
)

// SetSealedCookie sets a cookie that only the room can read or make.
func (r *Request) SetSealedCookie(name, value string, lifetime time.Duration) error {
	sealed, err := r.server.cookies.Encode(name, []byte(value))
	if err == nil {
		hosts.SetCookie(r.Writer, name, sealed, lifetime)
	}
	return err
}

// Unseal returns the value of one of our cookies. One that cannot be read is as
// good as none.
func (r *Request) Unseal(cookie *http.Cookie) (string, bool) {
	var value []byte
	err := r.server.cookies.Decode(cookie.Name, cookie.Value, &value)
	return string(value), err == nil
}
