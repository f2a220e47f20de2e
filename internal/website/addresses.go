package website

import (
	"roomsrv/internal/community"
	"roomsrv/internal/format/multiserver"
	"roomsrv/internal/store"
)

// rooms1Seed follows the address in the invite code of Rooms 1. It is the same
// for every room.
const rooms1Seed = "SSB+Room+PSK3TLYC2T86EHQCUHBUHASCASE18JBV24="

// Addresses are the ways in which an app reaches the room.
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

// RoomCode returns the invite code of Rooms 1. It only says that the address is a
// room's, and so grants nothing, in any mode.
func (v view) RoomCode() string { return v.Site().Address + ":" + rooms1Seed }
