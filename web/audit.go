package web

import "roomsrv/db"

func (s *server) listAudit(r *request) error {
	entries, err := list(r, func(e db.Entry) int64 { return e.Seq }, func(p db.Page) ([]db.Entry, error) {
		return s.Community.Audit(r.Context(), r.actor(), nil, p)
	})
	if err != nil {
		return err
	}
	return r.render("audit", entries)
}
