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

// recentInvites is how many ended invites the page of the open ones shows.
const recentInvites = 10

func (s *pages) listInvites(r *website.Request) error {
	open, err := s.findInvites(r, store.InviteFilter{Open: true})
	if err != nil {
		return err
	}
	recent := store.Page{Limit: recentInvites}
	ended, err := s.Community.FindInvites(r.Context(), r.Actor(), store.InviteFilter{Ended: true}, recent)
	if err != nil {
		return err
	}
	return r.Render("invites", struct {
		Open    website.Listing[store.Invite]
		Ended   []store.Invite
		HasMore bool
	}{open, ended, len(ended) == recentInvites})
}

func (s *pages) listEndedInvites(r *website.Request) error {
	ended, err := s.findInvites(r, store.InviteFilter{Ended: true})
	if err != nil {
		return err
	}
	return r.Render("invites-ended", ended)
}

func (s *pages) findInvites(r *website.Request, filter store.InviteFilter) (website.Listing[store.Invite], error) {
	return website.List(r, func(i store.Invite) int64 { return i.Seq }, func(p store.Page) ([]store.Invite, error) {
		return s.Community.FindInvites(r.Context(), r.Actor(), filter, p)
	})
}

func (s *pages) createInvite(r *website.Request) (err error) {
	req := community.InviteRequest{Name: r.Value("name"), Note: r.Value("note")}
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
