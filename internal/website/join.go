package website

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"

	"roomsrv/internal/community"
	"roomsrv/ssb"
)

// inviteCode also reads the name that go-ssb-room's links give it.
func (r *request) inviteCode() string { return cmp.Or(r.value("invite"), r.value("token")) }

func (s *server) showInvite(r *request) error {
	code, postTo := r.inviteCode(), s.Site.URL+"/invite/consume"
	if err := s.Community.CheckInvite(r.Context(), code); err != nil {
		return err
	}
	if r.wantsJSON() {
		return r.publicJSON(map[string]string{"status": "successful", "invite": code, "postTo": postTo})
	}
	return r.render("join", struct {
		appLink
		URL string
	}{
		newAppLink("ssb:experimental?action=claim-http-invite&invite=" + url.QueryEscape(code) + "&postTo=" + url.QueryEscape(postTo)),
		s.Site.InviteURL(code),
	})
}

func (s *server) claimByForm(r *request) error {
	id, err := r.formID()
	if err == nil {
		err = s.Community.ClaimInvite(r.Context(), r.inviteCode(), id)
	}
	if errors.Is(err, community.ErrNoInvite) {
		return err
	} else if err != nil {
		return r.redo(err, s.showInvite)
	}
	return r.render("joined", id)
}

// claimByApp takes JSON or a form.
func (s *server) claimByApp(r *request) error {
	claim := struct{ ID, Invite string }{r.value("id"), r.inviteCode()}
	if claim.ID == "" {
		body, err := io.ReadAll(r.Body)
		if err == nil {
			err = json.Unmarshal(body, &claim)
		}
		if err != nil {
			return bodyError(err)
		}
	}
	id, err := ssb.ParseID(claim.ID)
	if err != nil {
		return community.ErrBadID
	}
	if err := s.Community.ClaimInvite(r.Context(), claim.Invite, id); err != nil {
		return err
	}
	return r.json(map[string]string{"status": "successful", "multiserverAddress": s.Site.Address})
}

// allowApps answers the preflight of an app that runs in a browser.
func allowApps(r *request) error {
	r.w.Header().Set("Access-Control-Allow-Methods", http.MethodPost)
	r.w.Header().Set("Access-Control-Allow-Headers", "Content-Type")
	r.w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *server) handOutPublicInvite(r *request) error {
	link := s.Site.InviteURL(community.PublicInvite)
	if !r.wantsJSON() {
		return r.redirect(link)
	}
	// An app that was written for go-ssb-room may look for the code under its name.
	return r.json(map[string]string{"url": link + "&token=" + community.PublicInvite})
}
