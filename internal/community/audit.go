package community

import (
	"context"

	"roomsrv/internal/store"
	"roomsrv/ssb"
)

// An Action is what an entry of the audit log records. Its name is stored, and so
// never changes.
type Action struct {
	name    string
	routine bool // any member can cause it at will: see [store.Entry]
}

var actionNames []string

// LastingAction declares an action, and adds its name to [Actions]. Call it only
// for a package's variables.
func LastingAction(name string) Action {
	actionNames = append(actionNames, name)
	return Action{name: name}
}

// RoutineAction is LastingAction for what any member can cause at will. The log
// keeps only the newest of those entries.
func RoutineAction(name string) Action { return Action{LastingAction(name).name, true} }

// Actions returns the name of every action that the audit log can hold.
func Actions() []string { return actionNames }

// Record writes the operation's audit entry. A change to the role, ban or
// sessions of a key must name it as the subject, or the live room misses it.
func (o *Op) Record(a Action, subject *ssb.ID, detail string) error {
	return o.AddEntry(store.Entry{
		Time: o.Now, Actor: o.Actor.ID, Via: o.Actor.Via,
		Action: a.name, Subject: subject, Detail: detail, Routine: a.routine,
	})
}

// Audit returns a page of the audit log: about one key, or with nil all of it.
func (c *Community) Audit(ctx context.Context, actor Actor, subject *ssb.ID, page store.Page) ([]store.Entry, error) {
	return View(ctx, c, actor, Moderate, func(o *Op) ([]store.Entry, error) { return o.Entries(subject, page) })
}
