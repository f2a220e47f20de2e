package community

import (
	"roomsrv/ssb"
)

// A SignOutHook is a feature that keeps sign-ins of its own.
//
// A feature needs no hook for the end of a membership, by a removal or a ban. Its
// tables reference members (key) ON DELETE CASCADE, so its rows go in the same
// transaction.
type SignOutHook interface {
	// SignOut ends the member's sign-ins. It runs in the transaction that ends all
	// their sessions, and an error undoes that.
	SignOut(o *Op, member ssb.ID) error
}

// AddSignOutHook must be called before the first operation.
func (c *Community) AddSignOutHook(hook SignOutHook) { c.hooks = append(c.hooks, hook) }

func (c *Community) runSignOutHooks(o *Op, member ssb.ID) error {
	for _, hook := range c.hooks {
		if err := hook.SignOut(o, member); err != nil {
			return err
		}
	}
	return nil
}
