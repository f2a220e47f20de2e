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

// preparedTx is a transaction that compiles each statement only once, which matters
// to an import of many rows. The statements close with the transaction.
type preparedTx struct {
	*sql.Tx
	statements map[string]*sql.Stmt // by query
}

func (p preparedTx) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
	if stmt, ok := p.statements[query]; ok {
		return stmt, nil
	}
	stmt, err := p.PrepareContext(ctx, query)
	if err == nil {
		p.statements[query] = stmt
	}
	return stmt, err
}

func (p preparedTx) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	stmt, err := p.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt.ExecContext(ctx, args...)
}

func (p preparedTx) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	stmt, err := p.prepare(ctx, query)
	if err != nil {
		return p.Tx.QueryRowContext(ctx, query, args...) // only it can put the error in a Row
	}
	return stmt.QueryRowContext(ctx, args...)
}
