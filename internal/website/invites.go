package website

import (
	"cmp"
	"strconv"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
)

// shared is a link that is shown once, to be passed on.
type shared struct {
	Key       string // of a table in the catalogue, with a title and a text
	URL, Back string
}

func (s *server) listInvites(r *request) error {
	invites, err := list(r, func(i store.Invite) int64 { return i.Seq }, func(p store.Page) ([]store.Invite, error) {
		return s.Community.Invites(r.Context(), r.actor(), nil, p)
	})
	if err != nil {
		return err
	}
	return r.render("invites", invites)
}

func (s *server) createInvite(r *request) (err error) {
	req := community.InviteRequest{Note: r.value("note")}
	req.Uses, _ = strconv.Atoi(cmp.Or(r.value("uses"), "1")) // what is no number is 0, which is refused
	if req.Lifetime, err = r.formLifetime(); err != nil {
		return r.redo(err, s.listInvites)
	}
	_, code, err := s.Community.CreateInvite(r.Context(), r.actor(), req)
	if err != nil {
		return r.redo(err, s.listInvites)
	}
	return r.render("share", shared{Key: "invites.created", URL: s.Site.InviteURL(code), Back: "/admin/invites"})
}

func (s *server) askRevokeInvite(r *request) error {
	return r.ask(question{Key: "invites.revoke", What: r.locale.T("invites.name", r.pathSeq()), Back: "/admin/invites"})
}

func (s *server) revokeInvite(r *request) error {
	if err := s.Community.RevokeInvite(r.Context(), r.actor(), r.pathSeq()); err != nil {
		return err
	}
	return r.done("/admin/invites", "invite_revoked")
}
