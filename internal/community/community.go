// Package community holds every operation on the room's members, sessions,
// invites, aliases, bans, notices, tokens and settings, and the rules for who may
// do it. The dashboard, the command line, JSON-RPC and muxrpc all call these, and
// have no rules of their own.
//
// An operation checks the actor's role, writes the change and its audit entry in
// one transaction, and then tells the live room. The audit log is what tells it,
// so a change made by another process arrives the same way: see [Community.Sync].
package community

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/internal/store"
	"roomsrv/internal/visitor"
	"roomsrv/ssb"
)

// Config is what a Community needs beside its store.
type Config struct {
	ID ssb.ID // the room's own
	// ReservedAliases are the labels of the room's own hosts under its domain.
	ReservedAliases  []string
	AliasesPerMember int
	SessionTTL       time.Duration
	Log              *slog.Logger
}

// A Community is safe for concurrent use.
type Community struct {
	store   *store.Store
	config  Config
	guesses *visitor.Limiter // of passwords, by login name

	settings atomic.Pointer[store.Settings]
	notices  atomic.Pointer[[]store.Notice]
	revision atomic.Uint64

	mu        sync.Mutex // held while watchers run, so that they see changes in order
	lastEntry int64
	watchers  []func(Change)
}

// Open returns the community in s.
func Open(ctx context.Context, s *store.Store, config Config) (*Community, error) {
	c := &Community{store: s, config: config, guesses: visitor.NewLimiter(guessesPerName, guessPeriod)}
	newest, err := s.View(ctx).Entries(nil, store.Page{Limit: 1})
	if err != nil {
		return nil, err
	}
	if len(newest) > 0 {
		c.lastEntry = newest[0].Seq
	}
	return c, errors.Join(c.loadSettings(ctx), c.loadNotices(ctx))
}

// ID returns the room's own.
func (c *Community) ID() ssb.ID { return c.config.ID }

// An op is one operation under way.
type op struct {
	store.Tx
	actor    Actor
	role     store.Role // the actor's, as stored now
	settings store.Settings
	now      time.Time
}

func begin(tx store.Tx, actor Actor, need Permission) (*op, error) {
	o := &op{Tx: tx, actor: actor, now: time.Now().UTC().Truncate(time.Second)}
	var roleErr, settingsErr error
	o.role, roleErr = o.roleOf(actor.ID)
	o.settings, settingsErr = tx.Settings()
	if err := errors.Join(roleErr, settingsErr); err != nil {
		return nil, err
	}
	return o, o.require(need)
}

// roleOf returns the role of a key, or with nil the operator's.
func (o *op) roleOf(id *ssb.ID) (store.Role, error) {
	if id == nil {
		return store.RoleAdmin, nil
	}
	role, _, err := o.Standing(*id)
	return role, err
}

func (o *op) may(p Permission) bool { return p.Allows(o.role, o.settings.Mode) }

func (o *op) require(p Permission) error {
	if !o.may(p) {
		return ErrForbidden
	}
	return nil
}

// isPast reports whether an expiry has come. The zero time never does.
func (o *op) isPast(expiry time.Time) bool { return !expiry.IsZero() && !o.now.Before(expiry) }

// view runs f, which only reads, if the actor has the permission.
func view[T any](ctx context.Context, c *Community, actor Actor, need Permission, f func(*op) (T, error)) (T, error) {
	o, err := begin(c.store.View(ctx), actor, need)
	if err != nil {
		return *new(T), err
	}
	return f(o)
}

// change runs f in a transaction, if the actor has the permission and their
// session or token has not ended. When it returns, the live room has felt all that
// f wrote to the audit log.
func (c *Community) change(ctx context.Context, actor Actor, need Permission, f func(*op) error) error {
	err := c.store.Update(ctx, func(tx store.Tx) error {
		o, err := begin(tx, actor, need)
		if err != nil {
			return err
		}
		if err := o.checkCredential(actor.credential); err != nil {
			return err
		}
		return f(o)
	})
	if err != nil {
		return err
	}
	if err := c.Sync(context.WithoutCancel(ctx)); err != nil {
		c.config.Log.Error("a change is stored, and takes effect at the next sync", "error", err)
	}
	return nil
}

// orRefuse turns a missing row into a refusal.
func orRefuse(err, refusal error) error {
	if errors.Is(err, store.ErrNotFound) {
		return refusal
	}
	return err
}
