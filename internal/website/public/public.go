// Package public is the pages for visitors who have no session: the home page,
// notices, aliases and invites.
package public

import (
	"net/url"

	"roomsrv/internal/community"
	"roomsrv/internal/room"
	"roomsrv/internal/website"
)

type pages struct {
	*website.Website
	room   *room.Room
	claims *Claims
}

// Mount adds the public pages to a website.
func Mount(w *website.Website, live *room.Room, claims *Claims) {
	s := &pages{w, live, claims}
	anyone := community.Anyone
	s.Handle("GET /{$}", anyone, s.showHome)
	s.Handle("GET /healthz", anyone, s.checkHealth)
	s.Handle("GET /notice/list", anyone, s.listNotices, website.PageOrJSON)
	s.Handle("GET /notice/show", anyone, s.showNoticeBySeq)
	s.Handle("GET /notice/{kind}", anyone, s.showNotice)
	s.Handle("GET /alias/{name}", anyone, s.showAlias, website.PageOrJSON)
	s.HandleOnAliasHosts("GET /{$}", s.showAlias, website.PageOrJSON)
	s.HandleOtherNames(s.showAliasAtRoot, website.PageOrJSON)

	s.Handle("GET /join", anyone, s.showInvite, website.Attempt, website.PageOrJSON)
	s.Handle("POST /join", anyone, s.claimByForm, website.Attempt)
	s.Handle("POST /join/again", anyone, s.joinAgain, website.Attempt)
	s.Handle("GET /join/wait", anyone, s.streamProgress)
	s.Handle("POST /invite/consume", anyone, s.claimByApp, website.Attempt, website.ForApps, website.InJSON)
	s.Handle("OPTIONS /invite/consume", anyone, allowApps, website.ForApps)
	s.Handle("GET /create-invite", community.JoinFreely, s.handOutPublicInvite, website.ForApps)
	s.Handle("POST /create-invite", community.JoinFreely, s.handOutPublicInvite, website.ForApps)

	// The pages of go-ssb-room, to which bookmarks and old messages lead.
	s.Handle("GET /join-manually", anyone, movedTo("/join"))
	s.Handle("GET /join-fallback", anyone, movedTo("/join"))
	s.Handle("GET /withssb/login", anyone, movedTo("/login"))
	s.Handle("GET /fallback/login", anyone, movedTo("/login/password"))
}

// movedTo redirects to another path, with the same query.
func movedTo(path string) website.Handler {
	return func(r *website.Request) error {
		target := url.URL{Path: path, RawQuery: r.URL.RawQuery}
		return r.Redirect(target.String())
	}
}
