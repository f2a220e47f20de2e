package admin

import (
	"roomsrv/internal/community"
	"roomsrv/internal/server/health"
	"roomsrv/internal/website"
)

// ShowTroubles puts a notice on the admins' overview for each check that fails.
func ShowTroubles(w *website.Website, monitor *health.Monitor) {
	w.AddPart("overview", func(r *website.Request) ([]byte, error) {
		if !r.May(community.Administer) {
			return nil, nil
		}
		return r.Execute("trouble", "notices", monitor.Troubles())
	})
}
