// Package community holds every operation on the room's members, sessions,
// invites, aliases, bans, notices and settings, and the rules for who may
// do it. The dashboard, the command line, JSON-RPC and muxrpc all call these, and
// have no rules of their own.
//
// An operation checks the actor's role, writes the change and its audit entry in
// one transaction, and then tells the live room. The audit log is what tells it,
// so a change made by another process arrives the same way: see [Community.Sync].
//
// A feature writes its own operations with [View] and [Community.Update].
package community

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"roomsrv/internal/ratelimit"
	"roomsrv/internal/store"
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
	hooks   []SignOutHook
	guesses *ratelimit.Limiter // of passwords, by login name

	settings atomic.Pointer[store.Settings]
	notices  atomic.Pointer[[]store.Notice]
	revision atomic.Uint64
	reserved atomic.Pointer[[]string] // see Config.ReservedAliases

	mu        sync.Mutex // held while watchers run, so that they see changes in order
	lastEntry int64
	watchers  []func(Change)
}

// Open returns the community in s.
func Open(ctx context.Context, s *store.Store, config Config) (*Community, error) {
	c := &Community{store: s, config: config, guesses: ratelimit.NewLimiter(guessesPerName, guessPeriod)}
	c.ReserveAliases(config.ReservedAliases)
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

// ReserveAliases replaces [Config.ReservedAliases], when the room's hosts change.
func (c *Community) ReserveAliases(labels []string) { c.reserved.Store(&labels) }

// An Op is one operation under way: its transaction, and who asked for it.
type Op struct {
	store.Tx
	Actor Actor
	Role  store.Role // the actor's, as stored now
	Now   time.Time

	settings store.Settings
}

func begin(tx store.Tx, actor Actor, need Permission) (*Op, error) {
	o := &Op{Tx: tx, Actor: actor, Now: time.Now().UTC().Truncate(time.Second)}
	var roleErr, settingsErr error
	o.Role, roleErr = o.RoleOf(actor.ID)
	o.settings, settingsErr = tx.Settings()
	if err := errors.Join(roleErr, settingsErr); err != nil {
		return nil, err
	}
	return o, o.require(need)
}

// RoleOf returns the role of a key, or with nil the operator's.
func (o *Op) RoleOf(id *ssb.ID) (store.Role, error) {
	if id == nil {
		return store.RoleAdmin, nil
	}
	role, _, err := o.RoleAndBan(*id)
	return role, err
}

// May reports whether the actor has the permission.
func (o *Op) May(p Permission) bool { return p.Allows(o.Role, o.settings.Mode) }

func (o *Op) require(p Permission) error {
	if !o.May(p) {
		return ErrForbidden
	}
	return nil
}

// IsPast reports whether an expiry has come. The zero time never does.
func (o *Op) IsPast(expiry time.Time) bool { return !expiry.IsZero() && !o.Now.Before(expiry) }

// View runs f, which only reads, if the actor has the permission.
func View[T any](ctx context.Context, c *Community, actor Actor, need Permission, f func(*Op) (T, error)) (T, error) {
	o, err := begin(c.store.View(ctx), actor, need)
	if err != nil {
		return *new(T), err
	}
	return f(o)
}

// Update runs f in a transaction, if the actor has the permission and their
// session or token has not ended. When it returns, the live room has felt all that
// f wrote to the audit log.
func (c *Community) Update(ctx context.Context, actor Actor, need Permission, f func(*Op) error) error {
	err := c.store.Update(ctx, func(tx store.Tx) error {
		o, err := begin(tx, actor, need)
		if err != nil {
			return err
		}
		if err := o.checkCredential(); err != nil {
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

// IfNotFound turns a missing row into the given error, and leaves any other as it is.
func IfNotFound(err, instead error) error {
	if errors.Is(err, store.ErrNotFound) {
		return instead
	}
	return err
}
