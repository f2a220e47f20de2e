package discharge

import (
	"errors"

	"roomsrv/internal/community"
)

// Errors of operations on discharges.
var (
	ErrForeignTicket = community.NewError(community.Invalid, "foreign_ticket", "",
		"the ticket is not sealed under the key of any service that this room vouches to")
	ErrBadTicket = community.NewError(community.Invalid, "bad_ticket", "",
		"the room cannot discharge this ticket: %v")
	ErrRole = community.NewError(community.Forbidden, "discharge_role", "",
		"the room vouches to %s only for those whose role is at least %s")
	ErrNobodyToAttest = community.NewError(community.Forbidden, "nobody_to_attest", "",
		"the service %s is told a member's ID, and the operator's token has none")
	ErrDeclined = community.NewError(community.Forbidden, "discharge_declined", "",
		"the member refused the request")
	ErrRejected = community.NewError(community.Forbidden, "discharge_rejected", "",
		"a moderator refused the request")
	ErrServiceChanged = community.NewError(community.Forbidden, "service_changed", "",
		"the service was removed or given another key while the request waited")
	ErrNoRequest = community.NewError(community.NotFound, "no_discharge_request", "",
		"there is no such request: it has been answered, or has expired")
	ErrTooManyRequests = community.NewError(community.Busy, "too_many_discharges", "",
		"you have %d open requests, which is the limit; finish one, or let one expire").With(maxOpenRequests)
)

// errUndecided means that a request still waits for a person.
var errUndecided = errors.New("the request is not decided yet")
