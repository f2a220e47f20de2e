package website

import (
	"net/http"
	"time"

	"roomsrv/internal/hosts"
)

func (r *request) setSealedCookie(name, value string, lifetime time.Duration) error {
	sealed, err := r.server.cookies.Encode(name, []byte(value))
	if err == nil {
		hosts.SetCookie(r.w, name, sealed, lifetime)
	}
	return err
}

// unseal returns the value of one of our cookies. One that cannot be read is as
// good as none.
func (r *request) unseal(cookie *http.Cookie) (string, bool) {
	var value []byte
	err := r.server.cookies.Decode(cookie.Name, cookie.Value, &value)
	return string(value), err == nil
}
