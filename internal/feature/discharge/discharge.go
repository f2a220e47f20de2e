// Package discharge is the room as a third party of macaroons: it vouches for its
// members to the services that are named under [[discharge]].
package discharge

import (
	"slices"

	"roomsrv/internal/community"
	"roomsrv/internal/feature/apitoken"
	"roomsrv/internal/format/flymacaroon"
	"roomsrv/internal/secret"
	"roomsrv/internal/server"
	"roomsrv/internal/website"
)

// The paths that are handed out. A secret follows each.
const (
	PollPath = flymacaroon.Path + "/poll/"
	UserPath = "/discharge/"
)

// Feature is the discharges' part of a room.
type Feature struct {
	Tokens *apitoken.Feature

	parties []*FirstParty
}

type pages struct {
	*website.Website
	service *Service
}

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) error {
	parties, err := f.loadKeys()
	if err != nil || len(parties) == 0 {
		return err
	}
	for _, party := range parties {
		right := apitoken.Right{Kind: apitoken.DischargeRight, Name: party.Name}
		f.Tokens.Offer(apitoken.Offer{Right: right, Need: community.AtLeast(party.Role), Text: "discharge.right"})
	}

	salt := server.Keep(env, "discharge", func(*server.Env) string { return secret.New() })
	s := &pages{env.Website, &Service{
		community: env.Community, tokens: &f.Tokens.Verifier, site: env.Site, parties: parties, salt: salt,
	}}
	anyone, member, moderator := community.Anyone, community.SignIn, community.Moderate
	if slices.ContainsFunc(parties, func(p FirstParty) bool { return p.Moderated }) {
		s.AddToMenu("approvals", moderator, "bans")
	}
	s.Handle("POST "+flymacaroon.Path, anyone, s.requestDischarge, website.Attempt, website.ForApps, website.InJSON)
	s.Handle("OPTIONS "+flymacaroon.Path, anyone, answerPreflight, website.ForApps)
	s.Handle("GET "+PollPath+"{secret}", anyone, s.pollDischarge, website.ForApps, website.InJSON)
	s.Handle("OPTIONS "+PollPath+"{secret}", anyone, answerPreflight, website.ForApps)
	s.Handle("GET "+UserPath+"{secret}", member, s.askConsent, website.Attempt)
	s.Handle("POST "+UserPath+"{secret}", member, s.answerConsent, website.Attempt)
	s.Handle("GET /admin/approvals", moderator, s.listApprovals)
	s.Handle("GET /admin/approvals/events", moderator, s.streamApprovals)
	s.Handle("GET /admin/approvals/{seq}/approve", moderator, s.askApprove)
	s.Handle("POST /admin/approvals/{seq}/approve", moderator, s.approve)
	s.Handle("GET /admin/approvals/{seq}/reject", moderator, s.askReject)
	s.Handle("POST /admin/approvals/{seq}/reject", moderator, s.reject)
	return nil
}
