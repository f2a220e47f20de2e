package admin

import (
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/room"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

type bandwidthPage struct {
	WholeDay bool // or else the last hour
	Rows     []bandwidthRow
}

type bandwidthRow struct {
	room.Usage
	Role           store.Role
	Banned, MayBan bool
}

func (s *pages) showBandwidth(r *website.Request) error {
	page, span := bandwidthPage{WholeDay: r.Value("span") == "day"}, time.Hour
	if page.WholeDay {
		span = 24 * time.Hour
	}
	for _, usage := range s.room.TopUsage(span, website.PageSize) {
		role, banned, err := s.Community.RoleAndBan(r.Context(), usage.ID)
		if err != nil {
			return err
		}
		mayBan := !banned && usage.ID != r.Session.Member && community.Outranks(r.Session.Role, role)
		page.Rows = append(page.Rows, bandwidthRow{usage, role, banned, mayBan})
	}
	return r.Render("bandwidth", page)
}
