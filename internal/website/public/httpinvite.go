package public

import (
	"encoding/json"
	"io"
	"net/http"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// This file serves SSB HTTP Invites to apps. The pages are in invite.go.

const claimPath = "/invite/consume"

func (s *pages) describeInvite(r *website.Request) error {
	code := inviteCode(r)
	if err := s.Community.CheckInvite(r.Context(), code); err != nil {
		return err
	}
	return r.JSON(map[string]string{"status": "successful", "invite": code, "postTo": s.Site.URL + claimPath})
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
	s.claims.add(r.LimitKey, r.Value("ticket"), id)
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
	// An app that was written for go-ssb-room may look for the code under "token".
	return r.JSON(map[string]string{"url": link + "&token=" + community.PublicInvite})
}
