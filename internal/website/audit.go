package website

import "roomsrv/internal/store"

func (s *server) listAudit(r *request) error {
	entries, err := list(r, func(e store.Entry) int64 { return e.Seq }, func(p store.Page) ([]store.Entry, error) {
		return s.Community.Audit(r.Context(), r.actor(), nil, p)
	})
	if err != nil {
		return err
	}
	return r.render("audit", entries)
}
