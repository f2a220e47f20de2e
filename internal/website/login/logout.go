package login

import (
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

func (s *pages) logOut(r *website.Request) error { return r.SignedOut() }

func (s *pages) whoAmI(r *website.Request) error {
	return r.JSON(struct {
		ID   ssb.ID     `json:"id"`
		Role store.Role `json:"role"`
	}{r.Session.Member, r.Session.Role})
}
