package admin

import (
	"roomsrv/internal/community"
	"roomsrv/internal/server/health"
	"roomsrv/internal/website"
)

// ShowTroubles puts a notice on the admins' overview for each check that fails. The
// error page has them too, since a damaged store may leave no other.
func ShowTroubles(w *website.Website, monitor *health.Monitor) {
	w.AddPart("trouble", func(r *website.Request) ([]byte, error) {
		if !r.May(community.Administer) {
			return nil, nil
		}
		return r.Execute("trouble", "notices", monitor.Troubles())
	})
}
