package website

import (
	"strconv"
	"strings"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/config"
	"roomsrv/ssb"
)

// value returns a field of the form or the query.
func (r *request) value(name string) string { return r.Form.Get(name) }

// base64Value is value for base64 that an app may not have escaped, so that each
// plus sign has turned into a space.
func (r *request) base64Value(name string) string { return strings.ReplaceAll(r.value(name), " ", "+") }

// formLifetime returns the time span in the field "expires", or 0 if it is empty.
func (r *request) formLifetime() (time.Duration, error) {
	if r.value("expires") == "" {
		return 0, nil
	}
	lifetime, err := config.ParseDuration(r.value("expires"))
	if err != nil {
		return 0, community.ErrBadExpiry
	}
	return lifetime, nil
}

// formID returns the ID that was typed into the field "id".
func (r *request) formID() (ssb.ID, error) {
	id, err := ssb.ParseID(r.value("id"))
	if err != nil {
		return id, community.ErrBadID
	}
	return id, nil
}

func (r *request) pathID() (ssb.ID, error) {
	id, err := ssb.ParseID(r.PathValue("id"))
	if err != nil {
		return id, errNotFound
	}
	return id, nil
}

// pathSeq returns the number in the path. What is no number is 0, which no row has.
func (r *request) pathSeq() int64 {
	seq, _ := strconv.ParseInt(r.PathValue("seq"), 10, 64)
	return seq
}
