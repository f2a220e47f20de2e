package admin

import (
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) listAudit(r *website.Request) error {
	entries, err := website.List(r, func(e store.Entry) int64 { return e.Seq }, func(p store.Page) ([]store.Entry, error) {
		return s.Community.Audit(r.Context(), r.Actor(), nil, p)
	})
	if err != nil {
		return err
	}
	return r.Render("audit", entries)
}
