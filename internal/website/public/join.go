package public

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// inviteCode also reads the name that go-ssb-room's links give it.
func inviteCode(r *website.Request) string { return cmp.Or(r.Value("invite"), r.Value("token")) }

func (s *pages) showInvite(r *website.Request) error {
	code, postTo := inviteCode(r), s.Site.URL+"/invite/consume"
	if err := s.Community.CheckInvite(r.Context(), code); err != nil {
		return err
	}
	if r.WantsJSON() {
		return r.PublicJSON(map[string]string{"status": "successful", "invite": code, "postTo": postTo})
	}
	return r.Render("join", struct {
		website.AppLink
		URL string
	}{
		website.NewAppLink("ssb:experimental?action=claim-http-invite&invite=" + url.QueryEscape(code) + "&postTo=" + url.QueryEscape(postTo)),
		s.Site.InviteURL(code),
	})
}

func (s *pages) claimByForm(r *website.Request) error {
	id, err := r.FormID()
	if err == nil {
		err = s.Community.ClaimInvite(r.Context(), inviteCode(r), id)
	}
	if errors.Is(err, community.ErrNoInvite) {
		return err
	} else if err != nil {
		return r.Redo(err, s.showInvite)
	}
	return r.Render("joined", id)
}

// claimByApp takes JSON or a form.
func (s *pages) claimByApp(r *website.Request) error {
	claim := struct{ ID, Invite string }{r.Value("id"), inviteCode(r)}
	if claim.ID == "" {
		body, err := io.ReadAll(r.Body)
		if err == nil {
			err = json.Unmarshal(body, &claim)
		}
		if err != nil {
			return website.BodyError(err)
		}
	}
	id, err := ssb.ParseID(claim.ID)
	if err != nil {
		return community.ErrBadID
	}
	if err := s.Community.ClaimInvite(r.Context(), claim.Invite, id); err != nil {
		return err
	}
	return r.JSON(map[string]string{"status": "successful", "multiserverAddress": s.Site.Address})
}

// allowApps answers the preflight of an app that runs in a browser.
func allowApps(r *website.Request) error {
	r.Writer.Header().Set("Access-Control-Allow-Methods", http.MethodPost)
	r.Writer.Header().Set("Access-Control-Allow-Headers", "Content-Type")
	r.Writer.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *pages) handOutPublicInvite(r *website.Request) error {
	link := s.Site.InviteURL(community.PublicInvite)
	if !r.WantsJSON() {
		return r.Redirect(link)
	}
	// An app that was written for go-ssb-room may look for the code under its name.
	return r.JSON(map[string]string{"url": link + "&token=" + community.PublicInvite})
}
