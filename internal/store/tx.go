package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"roomsrv/ssb"
)

// A Tx runs queries, for as long as the context that it was made with. A query
// for one row that finds none returns [ErrNotFound], and so does deleting one.
type Tx struct {
	ctx context.Context
	sql interface {
		ExecContext(context.Context, string, ...any) (sql.Result, error)
		QueryContext(context.Context, string, ...any) (*sql.Rows, error)
		QueryRowContext(context.Context, string, ...any) *sql.Row
	}
}

// A Page picks a part of a list, which runs from the newest row to the oldest.
// It costs the same wherever in the list it lies.
type Page struct {
	Before int64 // only rows with a lower Seq; 0 starts at the newest
	Limit  int   // 0 is all of them
}

// Paged ends a query that has a WHERE clause; [Page.Args] completes its values.
const Paged = " AND seq < ? ORDER BY seq DESC LIMIT ?"

// Args returns the values for a query that ends with [Paged], after its own.
func (p Page) Args(first ...any) []any {
	if p.Before <= 0 {
		p.Before = math.MaxInt64
	}
	if p.Limit <= 0 {
		p.Limit = -1
	}
	return append(first, p.Before, p.Limit)
}

// Exec runs a statement.
func (tx Tx) Exec(query string, args ...any) error {
	_, err := tx.sql.ExecContext(tx.ctx, query, toSQL(args)...)
	return err
}

// ExecAny is Exec, and reports whether any row changed.
func (tx Tx) ExecAny(query string, args ...any) (bool, error) {
	result, err := tx.sql.ExecContext(tx.ctx, query, toSQL(args)...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}

// ExecOne is Exec for a statement that must find its row.
func (tx Tx) ExecOne(query string, args ...any) error {
	found, err := tx.ExecAny(query, args...)
	if err == nil && !found {
		return ErrNotFound
	}
	return err
}

func (tx Tx) scan(query string, args []any, targets ...any) error {
	err := tx.sql.QueryRowContext(tx.ctx, query, toSQL(args)...).Scan(fromSQL(targets)...)
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}

// One returns a row, read into the fields of a T that columns points to.
func One[T any](tx Tx, columns func(*T) []any, query string, args ...any) (T, error) {
	var row T
	err := tx.scan(query, args, columns(&row)...)
	return row, err
}

// All is like One, for any number of rows. The list is never nil.
func All[T any](tx Tx, columns func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := tx.sql.QueryContext(tx.ctx, query, toSQL(args)...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	list := []T{}
	for rows.Next() {
		var row T
		if err := rows.Scan(fromSQL(columns(&row))...); err != nil {
			return nil, err
		}
		list = append(list, row)
	}
	return list, rows.Err()
}

// Column is the columns function, for One and All, of a row that has one column.
func Column[T any](v *T) []any { return []any{v} }

// toSQL turns keys into their bytes and times into Unix seconds. A nil key and
// the zero time are NULL.
func toSQL(args []any) []any {
	values := make([]any, len(args))
	for i, arg := range args {
		switch v := arg.(type) {
		case ssb.ID:
			values[i] = v[:]
		case ssb.Signature:
			values[i] = v[:]
		case *ssb.ID:
			if v != nil {
				values[i] = v[:]
			}
		case time.Time:
			if !v.IsZero() {
				values[i] = v.Unix()
			}
		default:
			values[i] = arg
		}
	}
	return values
}

// fromSQL is the reverse of toSQL.
func fromSQL(targets []any) []any {
	for i, target := range targets {
		switch target.(type) {
		case *ssb.ID, **ssb.ID, *ssb.Signature, *time.Time:
			targets[i] = column{target}
		}
	}
	return targets
}

type column struct{ target any }

func (c column) Scan(value any) error {
	if value == nil {
		return nil
	}
	switch target := c.target.(type) {
	case *time.Time:
		seconds, ok := value.(int64)
		if !ok {
			return fmt.Errorf("a time is stored as %T", value)
		}
		*target = time.Unix(seconds, 0).UTC()
		return nil
	case **ssb.ID:
		*target = new(ssb.ID)
		return copyExactly((*target)[:], value)
	case *ssb.ID:
		return copyExactly(target[:], value)
	default:
		return copyExactly(target.(*ssb.Signature)[:], value)
	}
}

func copyExactly(dst []byte, value any) error {
	src, _ := value.([]byte)
	if len(src) != len(dst) {
		return fmt.Errorf("a stored value has %d bytes, and should have %d", len(src), len(dst))
	}
	copy(dst, src)
	return nil
}

// Words reads a column of words with spaces between them, as a sorted list.
type Words []string

// Scan implements [sql.Scanner].
func (w *Words) Scan(value any) error {
	text, _ := value.(string) // NULL is the empty list
	*w = strings.Fields(text)
	slices.Sort(*w)
	return nil
}
