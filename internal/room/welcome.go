package room

import (
	"time"

	"roomsrv/internal/store"
)

// WelcomeGuests lets anyone connect for a while, even in restricted mode, though
// only to sign in and only until there is an admin. The first is not yet a member
// when their app calls.
func (r *Room) WelcomeGuests(d time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.guestsUntil = time.Now().Add(d)
	if r.welcomeEnd != nil {
		r.welcomeEnd.Stop()
	}
	r.welcomeEnd = time.AfterFunc(d, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.enforceAllLocked()
	})
}

// reviewWelcome ends the welcome once there is an admin. It reads the store only
// while there is a welcome to end.
func (r *Room) reviewWelcome() {
	r.mu.Lock()
	welcoming := time.Now().Before(r.guestsUntil)
	r.mu.Unlock()
	if !welcoming {
		return
	}
	if admins, _ := r.Community.CountMembers(r.ctx, store.RoleAdmin); admins > 0 { // in doubt, it runs its time
		r.mu.Lock()
		defer r.mu.Unlock()
		r.guestsUntil = time.Time{}
		r.enforceAllLocked()
	}
}
