package website

import (
	"roomsrv/internal/community"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/store"
)

// addresses are the ways in which an app reaches the room.
type addresses struct {
	TCP, WebSocket string
	PublicInvite   string // empty unless the room is open
}

func (v view) Addresses() addresses {
	site := v.Site()
	a := addresses{TCP: site.Address, WebSocket: multiserver.WebSocket(site.URL, v.RoomID())}
	if v.r.server.Community.Allows(store.RoleGuest, community.JoinFreely) {
		a.PublicInvite = site.InviteURL(community.PublicInvite)
	}
	return a
}

// RoomCode returns what is pasted into an app that takes no link.
func (v view) RoomCode() string { return v.Site().RoomCode() }
