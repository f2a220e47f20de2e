package oidc

import (
	"cmp"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/website"
)

// signOutPath asks a member who comes from an app whether to sign out of the room too.
const signOutPath = "/oidc/sign-out"

// logOut is the endpoint of RP-Initiated Logout. An ID token ends the grant that it
// names. If that grant was made in this browser's session, the session ends too. Otherwise
// any site could have sent the member here, so the room asks them first.
func (p *provider) logOut(r *website.Request) error {
	clientID, hintedSession := r.Value("client_id"), int64(0)
	if hint := p.logoutHint(r); hint != nil {
		session, err := p.endGrant(r.Context(), hint.SessionID)
		if err != nil {
			return err
		}
		clientID, hintedSession = hint.Audience[0], session
	}
	if r.Session != nil && r.Session.Seq != hintedSession {
		return r.Redirect(withParameters(signOutPath, map[string]string{
			"client_id": clientID, "state": r.Value("state"),
			"post_logout_redirect_uri": r.Value("post_logout_redirect_uri"),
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

// afterLogout returns where the app wants the browser sent, or "" if the settings
// do not list that URI. The member is signed out all the same.
func (p *provider) afterLogout(r *website.Request, clientID string) string {
	uri, c := r.Value("post_logout_redirect_uri"), p.clients[clientID]
	switch {
	case uri == "":
		return ""
	case clientID == "":
		p.warn(nil, "an app sent a post_logout_redirect_uri without a client_id or a valid id_token_hint; "+
			"have the app send one of them", "post_logout_redirect_uri", shorten(uri))
		return ""
	case c == nil:
		p.warnUnknownClient(clientID)
		return ""
	case !c.isListed(uri, c.PostLogoutRedirectURIs):
		p.warn(c, "an app sent a URI that is not among its post_logout_redirect_uris; "+
			"if the URI belongs to the app, add it exactly as shown", "post_logout_redirect_uri", shorten(uri))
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
	page := message{Key: "oidc.signed_out", App: p.clients[id].title(), Back: back, MoveOn: true}
	return r.Render("oidc/message", page)
}
