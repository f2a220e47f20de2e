package website

import "net/http"

// setCookie sets a cookie, or with a negative maxAge deletes it. Lax lets a link
// from elsewhere arrive signed in; what changes something is a POST, and checked.
func (r *request) setCookie(name, value string, maxAge int) {
	http.SetCookie(r.w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: maxAge, Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

func (r *request) setSealedCookie(name, value string, maxAge int) error {
	sealed, err := r.server.cookies.Encode(name, []byte(value))
	if err == nil {
		r.setCookie(name, sealed, maxAge)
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
