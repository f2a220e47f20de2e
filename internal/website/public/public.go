// Package public is the pages for visitors who have no session: the home page,
// notices, aliases and invites.
package public

import (
	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

type pages struct{ *website.Website }

// Mount adds the public pages to a website.
func Mount(w *website.Website) {
	s, anyone := &pages{w}, community.Anyone
	s.Handle("GET /{$}", anyone, s.showHome)
	s.Handle("GET /healthz", anyone, s.checkHealth)
	s.Handle("GET /notice/list", anyone, s.listNotices)
	s.Handle("GET /notice/show", anyone, s.showNoticeBySeq)
	s.Handle("GET /notice/{kind}", anyone, s.showNotice)
	s.Handle("GET /alias/{name}", anyone, s.showAlias)
	s.HandleOnAliasHosts("GET /{$}", s.showAlias)

	s.Handle("GET /join", anyone, s.showInvite, website.Attempt)
	s.Handle("POST /join", anyone, s.claimByForm, website.Attempt)
	s.Handle("POST /invite/consume", anyone, s.claimByApp, website.Attempt, website.ForApps, website.InJSON)
	s.Handle("OPTIONS /invite/consume", anyone, allowApps, website.ForApps)
	s.Handle("GET /create-invite", community.JoinFreely, s.handOutPublicInvite, website.ForApps)
	s.Handle("POST /create-invite", community.JoinFreely, s.handOutPublicInvite, website.ForApps)
}
