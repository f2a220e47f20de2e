package public

import (
	"fmt"
	"slices"
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/hosts"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

const (
	joinCookie   = hosts.CookiePrefix + "join"
	joinLifetime = 30 * 24 * time.Hour
	maxJoins     = 4 // in one cookie
)

// A join is what a browser remembers of an invite that it opened while the invite
// was valid. It is kept in a sealed cookie, and is no session: it only chooses what
// the invite's page shows.
type join struct {
	Invite string  // from inviteTag
	Ticket string  // see [Claims]
	Member *ssb.ID // who joined from this browser, once that is known
	Pasted bool    // the ID was typed in, and so may be shown
}

// inviteTag identifies an invite without holding its code.
func inviteTag(code string) string {
	if code == community.PublicInvite {
		return code
	}
	return fmt.Sprintf("%.12x", community.InviteHash(code))
}

func newJoin(code string) join { return join{Invite: inviteTag(code), Ticket: newTicket()} }

// readJoins returns the joins in the browser's cookie, the latest first.
func readJoins(r *website.Request) (joins []join) {
	r.ReadJSONCookie(joinCookie, &joins)
	return joins
}

// findJoin returns the browser's join for an invite, if it has one.
func findJoin(r *website.Request, code string) (join, bool) {
	for _, j := range readJoins(r) {
		if j.Invite == inviteTag(code) {
			return j, true
		}
	}
	return join{}, false
}

func saveJoin(r *website.Request, j join) error {
	others := slices.DeleteFunc(readJoins(r), func(other join) bool { return other.Invite == j.Invite })
	joins := append([]join{j}, others...)
	return r.SetJSONCookie(joinCookie, joins[:min(len(joins), maxJoins)], joinLifetime)
}
