package oidc

import (
	"cmp"
	"slices"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/website"
)

// signOutPath asks a member who comes from an app whether to sign out of the room too.
const signOutPath = "/oidc/sign-out"

// logOut is the endpoint of RP-Initiated Logout. An ID token ends the grant that it
// names. If that was made in this browser's session, the session ends too. Otherwise
// any site could have sent the member here, so they are asked.
func (p *provider) logOut(r *website.Request) error {
	clientID, hinted := r.Value("client_id"), int64(0)
	if hint := p.logoutHint(r); hint != nil {
		var err error
		if hinted, err = p.endGrant(r.Context(), hint.SessionID); err != nil {
			return err
		}
		clientID = hint.Audience[0]
	}
	if r.Session != nil && r.Session.Seq != hinted {
		return r.Redirect(withParameters(signOutPath, map[string]string{
			"client_id": clientID, "post_logout_redirect_uri": r.Value("post_logout_redirect_uri"), "state": r.Value("state"),
		}))
	}
	back := p.afterLogout(r, clientID)
	if back == "" {
		return r.SignedOut()
	}
	if err := r.SignOut(); err != nil {
		return err
	}
	return sendToApp(r, back)
}

// logoutHint returns the request's id_token_hint, or nil if there is none that the room
// has issued to the client.
func (p *provider) logoutHint(r *website.Request) *oidc.IDTokenClaims {
	hint, err := p.readHint(r.Context(), r.Value("id_token_hint"))
	if err != nil || len(hint.Audience) != 1 {
		return nil
	}
	if id := r.Value("client_id"); id != "" && id != hint.Audience[0] {
		return nil
	}
	return hint
}

// afterLogout returns where the app wants the browser sent, or "" if that is nowhere
// that the settings allow. The member is signed out all the same.
func (p *provider) afterLogout(r *website.Request, clientID string) string {
	uri, c := r.Value("post_logout_redirect_uri"), p.clients[clientID]
	switch {
	case uri == "":
		return ""
	case clientID == "":
		p.warn(nil, "an app sent a post_logout_redirect_uri alone; have it send its client_id or an id_token_hint too",
			"post_logout_redirect_uri", shorten(uri))
		return ""
	case c == nil:
		p.warnUnknownClient(clientID)
		return ""
	case !slices.Contains(c.PostLogoutRedirectURIs, uri):
		p.warn(c, "an app sent a URI that is not among its post_logout_redirect_uris; if it is the app's own, add it exactly so",
			"post_logout_redirect_uri", shorten(uri))
		return ""
	}
	return withParameters(uri, map[string]string{"state": r.Value("state")})
}

func (p *provider) askSignOut(r *website.Request) error {
	return r.Ask(website.Question{Key: "oidc.sign_out", Back: cmp.Or(p.afterLogout(r, r.Value("client_id")), "/")})
}

func (p *provider) signOut(r *website.Request) error {
	id := r.Value("client_id")
	back := p.afterLogout(r, id)
	if back == "" {
		return r.SignedOut()
	}
	if err := r.SignOut(); err != nil {
		return err
	}
	return r.Render("oidc/message", message{Key: "oidc.signed_out", App: p.clients[id].title(), Back: back, MoveOn: true})
}
