package public

import (
	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

func (s *pages) showHome(r *website.Request) error {
	description, err := r.RenderNotice(community.Description)
	if err != nil {
		return err
	}
	return r.Render("home", description)
}

// checkHealth needs to ask only the store: the website is served after both
// listeners are open, and closed before them.
func (s *pages) checkHealth(r *website.Request) error {
	if _, err := s.Community.CountMembers(r.Context(), store.RoleAdmin); err != nil {
		return err
	}
	r.Respond("text/plain; charset=utf-8", []byte("ok\n"))
	return nil
}
