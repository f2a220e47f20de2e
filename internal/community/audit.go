package community

import (
	"context"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An action is what an entry of the audit log records. Its name is stored, and so
// never changes.
type action struct {
	name    string
	routine bool // any member can cause it at will: see [store.Entry]
}

var actionNames []string

func lasting(name string) action {
	actionNames = append(actionNames, name)
	return action{name: name}
}

func routine(name string) action { return action{lasting(name).name, true} }

// Actions returns the name of every action that the audit log can hold.
func Actions() []string { return actionNames }

// record writes the operation's audit entry. A change to the role, ban or
// sessions of a key must name it as the subject, or the live room misses it.
func (o *op) record(a action, subject *ssb.ID, detail string) error {
	return o.AddEntry(store.Entry{
		Time: o.now, Actor: o.actor.ID, Via: o.actor.Via,
		Action: a.name, Subject: subject, Detail: detail, Routine: a.routine,
	})
}

// Audit returns a page of the audit log: about one key, or with nil all of it.
func (c *Community) Audit(ctx context.Context, actor Actor, subject *ssb.ID, page store.Page) ([]store.Entry, error) {
	return view(ctx, c, actor, Moderate, func(o *op) ([]store.Entry, error) { return o.Entries(subject, page) })
}
