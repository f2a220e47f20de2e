package website

import (
	"strconv"

	"roomsrv/internal/store"
)

// PageSize is how many rows a list shows.
const PageSize = 50

// A Listing is one page of a list.
type Listing[T any] struct {
	Rows         []T
	Older, First string // URLs; empty where there is no such page
}

// List loads the page that the request asks for.
func List[T any](r *Request, seq func(T) int64, load func(store.Page) ([]T, error)) (Listing[T], error) {
	query := r.URL.Query()
	before, _ := strconv.ParseInt(query.Get("before"), 10, 64) // anything else is the first page
	rows, err := load(store.Page{Before: before, Limit: PageSize + 1})
	l := Listing[T]{Rows: rows}
	query.Del("done")
	query.Del("before")
	if before > 0 {
		l.First = "?" + query.Encode()
	}
	if len(rows) > PageSize {
		l.Rows = rows[:PageSize]
		query.Set("before", strconv.FormatInt(seq(rows[PageSize-1]), 10))
		l.Older = "?" + query.Encode()
	}
	return l, err
}
