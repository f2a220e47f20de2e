package public

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// inviteCode also reads the name that go-ssb-room's links give it.
func inviteCode(r *website.Request) string { return cmp.Or(r.Value("invite"), r.Value("token")) }

func invitePath(code string) string { return community.Site{}.InviteURL(code) }

// An invitePage is what the templates of an invite see, at every stage.
type invitePage struct {
	website.AppLink
	Stage     stage
	Code      string
	URL, Path string // of the page
	Events    string // the stream that says when the stage is over

	Inviter    *ssb.ID
	PastedID   *ssb.ID
	IsOpen     bool // others can still join by the invite
	IsPresumed bool // the claim may be that of someone else who had the link
}

func (s *pages) showInvite(r *website.Request) error {
	if r.WantsJSON() {
		return s.describeInvite(r)
	}
	j, _ := findJoin(r, inviteCode(r))
	return s.showProgress(r, j)
}

// showProgress renders the stage that a browser has reached, and saves j in its cookie.
func (s *pages) showProgress(r *website.Request, j join) error {
	code := inviteCode(r)
	p, err := s.progressOf(r.Context(), code, j)
	if err != nil {
		return err
	}
	page := invitePage{
		Stage: p.stage, Code: code, URL: s.Site.InviteURL(code), Path: invitePath(code),
		Events: "/join/wait?" + url.Values{"invite": {code}, "stage": {string(p.stage)}}.Encode(),
		IsOpen: p.invite.IsOpen,
	}
	template := "joined"
	switch p.stage {
	case stageInvalid, stageUsed:
		r.Status, r.FieldError = http.StatusNotFound, nil
		return r.Render("invite-ended", page)
	case stageInvited:
		if j.Ticket == "" || j.Member != nil { // a new browser, or one whose member has been removed
			j = newJoin(code)
		}
		template = "join"
		page.AppLink = s.claimLink(code, j, p.invite)
		page.Inviter = p.invite.Inviter
	case stageJoined, stageConnected:
		j.Member = p.member
		if j.Pasted {
			page.PastedID = p.member
		}
		page.IsPresumed = p.invite.SingleUse && !j.Pasted
	}
	if err := saveJoin(r, j); err != nil {
		return err
	}
	return r.Render(template, page)
}

// claimLink returns the link by which an app claims an invite. It has a ticket only
// if several people can use the invite.
func (s *pages) claimLink(code string, j join, invite community.InviteStatus) website.AppLink {
	postTo := s.Site.URL + claimPath
	if !invite.SingleUse {
		postTo += "?ticket=" + j.Ticket
	}
	query := url.Values{"action": {"claim-http-invite"}, "invite": {code}, "postTo": {postTo}}
	return website.NewAppLink("ssb:experimental?" + query.Encode())
}

// claimByForm makes a pasted ID a member. Anyone can paste any ID, so this proves
// nothing about the visitor, and must never give them a session.
func (s *pages) claimByForm(r *website.Request) error {
	id, err := r.FormID()
	if err == nil {
		err = s.Community.ClaimInvite(r.Context(), inviteCode(r), id)
	}
	switch {
	case errors.Is(err, community.ErrNoInvite):
		return s.showInviteForm(r)
	case err != nil:
		return r.Redo(err, s.showInviteForm)
	}
	j := newJoin(inviteCode(r))
	j.Member, j.Pasted = &id, true
	s.claims.add(r.LimitKey, j.Invite, id)
	return s.showProgress(r, j)
}

// showInviteForm shows the invite as if to a new browser. After a refused form, the
// page must not report the success of an earlier claim.
func (s *pages) showInviteForm(r *website.Request) error { return s.showProgress(r, join{}) }

// joinAgain forgets who joined from this browser, so that another person can.
func (s *pages) joinAgain(r *website.Request) error {
	code := inviteCode(r)
	if err := s.Community.CheckInvite(r.Context(), code); err == nil {
		if err := saveJoin(r, newJoin(code)); err != nil {
			return err
		}
	}
	return r.Redirect(invitePath(code))
}
