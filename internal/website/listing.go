package website

import (
	"strconv"

	"roomsrv/internal/store"
)

// pageSize is how many rows a list shows.
const pageSize = 50

// A listing is one page of a list.
type listing[T any] struct {
	Rows         []T
	Older, First string // URLs; empty where there is no such page
}

// list loads the page that the request asks for.
func list[T any](r *request, seq func(T) int64, load func(store.Page) ([]T, error)) (listing[T], error) {
	query := r.URL.Query()
	before, _ := strconv.ParseInt(query.Get("before"), 10, 64) // anything else is the first page
	rows, err := load(store.Page{Before: before, Limit: pageSize + 1})
	l := listing[T]{Rows: rows}
	query.Del("done")
	if query.Del("before"); before > 0 {
		l.First = "?" + query.Encode()
	}
	if len(rows) > pageSize {
		l.Rows = rows[:pageSize]
		query.Set("before", strconv.FormatInt(seq(rows[pageSize-1]), 10))
		l.Older = "?" + query.Encode()
	}
	return l, err
}
