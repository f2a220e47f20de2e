package website

import (
	"encoding/json"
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

// SetJSONCookie is SetSealedCookie for any value.
func (r *Request) SetJSONCookie(name string, value any, lifetime time.Duration) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return r.SetSealedCookie(name, string(text), lifetime)
}

// ReadJSONCookie reads what SetJSONCookie wrote. Without that cookie, it leaves
// target as it is.
func (r *Request) ReadJSONCookie(name string, target any) {
	for _, cookie := range r.CookiesNamed(name) {
		if text, ok := r.Unseal(cookie); ok {
			_ = json.Unmarshal([]byte(text), target) // the room wrote it
			return
		}
	}
}

// DeleteCookie has the browser forget one of our cookies.
func (r *Request) DeleteCookie(name string) { hosts.SetCookie(r.Writer, name, "", -time.Second) }
