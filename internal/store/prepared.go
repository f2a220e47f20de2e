package store

import (
	"context"
	"database/sql"
	"sync"
)

// prepared is a pool that compiles each query for one row only once. Those are on
// the path of every connection and request, and compiling is most of their cost.
// The queries are all in this package, so there are few.
type prepared struct {
	*sql.DB
	statements sync.Map // of *sql.Stmt, by query
}

func (p *prepared) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	stmt, ok := p.statements.Load(query)
	if !ok {
		fresh, err := p.PrepareContext(ctx, query)
		if err != nil {
			return p.DB.QueryRowContext(ctx, query, args...) // only it can put the error in a Row
		}
		if stmt, ok = p.statements.LoadOrStore(query, fresh); ok {
			fresh.Close()
		}
	}
	return stmt.(*sql.Stmt).QueryRowContext(ctx, args...)
}
