package website

import (
	"strconv"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/ssb"
)

// Value returns a field of the form or the query.
func (r *Request) Value(name string) string { return r.Form.Get(name) }

// Base64Value is Value for base64 that an app may not have escaped, so that each
// plus sign has turned into a space.
func (r *Request) Base64Value(name string) string { return strings.ReplaceAll(r.Value(name), " ", "+") }

// FormLifetime returns the time span in the field "expires", or 0 if it is empty.
func (r *Request) FormLifetime() (time.Duration, error) {
	if r.Value("expires") == "" {
		return 0, nil
	}
	lifetime, err := config.ParseDuration(r.Value("expires"))
	if err != nil {
		return 0, community.ErrBadExpiry
	}
	return lifetime, nil
}

// FormID returns the ID that was typed into the field "id".
func (r *Request) FormID() (ssb.ID, error) {
	id, err := ssb.ParseID(r.Value("id"))
	if err != nil {
		return id, community.ErrBadID
	}
	return id, nil
}

// PathID returns the ID that stands for {id} in the path.
func (r *Request) PathID() (ssb.ID, error) {
	id, err := ssb.ParseID(r.PathValue("id"))
	if err != nil {
		return id, ErrNotFound
	}
	return id, nil
}

// PathSeq returns the number that stands for {seq} in the path, or else 0, which no row has.
func (r *Request) PathSeq() int64 {
	seq, _ := strconv.ParseInt(r.PathValue("seq"), 10, 64)
	return seq
}
