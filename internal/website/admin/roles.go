package admin

import (
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

func (s *pages) setRole(r *website.Request) error {
	id, err := r.PathID()
	if err != nil {
		return err
	}
	role, err := community.ParseRole(r.Value("role"))
	if err != nil {
		return r.Redo(err, s.showMember)
	}
	if s.isStepDown(r, id, role) {
		return redirectToStepDown(r, role)
	}
	return s.editMember(r, "member_changed", func(id ssb.ID) error {
		return s.Community.SetRole(r.Context(), r.Actor(), id, role, false)
	})
}

// isStepDown reports whether an admin is about to give up their own role, which
// they could not take back. The last admin is not asked, but refused.
func (s *pages) isStepDown(r *website.Request, id ssb.ID, role store.Role) bool {
	if id != r.Session.Member || r.Role() != store.RoleAdmin || role == store.RoleGuest || role == store.RoleAdmin {
		return false
	}
	admins, err := s.Community.CountMembers(r.Context(), store.RoleAdmin)
	return err != nil || admins > 1 // in doubt, ask
}

func redirectToStepDown(r *website.Request, role store.Role) error {
	http.Redirect(r.Writer, r.Request, "/admin/account/step-down?role="+role.String(), http.StatusSeeOther)
	return nil
}

func (s *pages) askStepDown(r *website.Request) error {
	role, err := community.ParseRole(r.Value("role"))
	if err != nil {
		return err
	}
	what := r.T("members.step_down.role", r.T("role."+max(role, store.RoleMember).String()))
	return r.Ask(website.Question{Key: "members.step_down", What: what, Back: website.MemberURL(r.Session.Member)})
}

func (s *pages) stepDown(r *website.Request) error {
	role, err := community.ParseRole(r.Value("role"))
	if err != nil {
		return err
	}
	me := r.Session.Member
	if err := s.Community.SetRole(r.Context(), r.Actor(), me, role, false); err != nil {
		return r.Redo(err, s.askStepDown)
	}
	return r.Done(website.MemberURL(me), "member_changed")
}
