package admin

import (
	"cmp"
	"strconv"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

// shared is a link that is shown once, to be passed on.
type shared struct {
	Key       string // of a table in the catalogue, with a title and a text
	URL, Back string
}

func (s *pages) listInvites(r *website.Request) error {
	invites, err := website.List(r, func(i store.Invite) int64 { return i.Seq }, func(p store.Page) ([]store.Invite, error) {
		return s.Community.Invites(r.Context(), r.Actor(), nil, p)
	})
	if err != nil {
		return err
	}
	return r.Render("invites", invites)
}

func (s *pages) createInvite(r *website.Request) (err error) {
	req := community.InviteRequest{Note: r.Value("note")}
	req.Uses, _ = strconv.Atoi(cmp.Or(r.Value("uses"), "1")) // what is no number is 0, which is refused
	if req.Lifetime, err = r.FormLifetime(); err != nil {
		return r.Redo(err, s.listInvites)
	}
	_, code, err := s.Community.CreateInvite(r.Context(), r.Actor(), req)
	if err != nil {
		return r.Redo(err, s.listInvites)
	}
	return r.Render("share", shared{Key: "invites.created", URL: s.Site.InviteURL(code), Back: "/admin/invites"})
}

func (s *pages) askRevokeInvite(r *website.Request) error {
	return r.Ask(website.Question{Key: "invites.revoke", What: r.T("invites.name", r.PathSeq()), Back: "/admin/invites"})
}

func (s *pages) revokeInvite(r *website.Request) error {
	if err := s.Community.RevokeInvite(r.Context(), r.Actor(), r.PathSeq()); err != nil {
		return err
	}
	return r.Done("/admin/invites", "invite_revoked")
}
