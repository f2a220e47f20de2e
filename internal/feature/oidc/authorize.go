package oidc

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/community"
	"roomsrv/internal/store"
	"roomsrv/internal/website"
)

// continuePath is where every way of signing in ends, if an app has asked for it.
const continuePath = "/oidc/continue"

// These errors are shown to the member, because there is no trusted redirect URI to send them to.
var (
	errUnknownClient = &website.Error{Status: http.StatusBadRequest, Code: "oidc_client"}
	errRedirectURI   = &website.Error{Status: http.StatusBadRequest, Code: "oidc_redirect_uri"}
)

// authorize is the authorization endpoint. The operator has chosen the apps, so a member
// who is signed in is asked nothing.
func (p *provider) authorize(r *website.Request) error {
	c, err := p.clientAt(r.Value("client_id"), r.Value("redirect_uri"))
	if err != nil {
		return err
	}
	req, invalid := parseAuthRequest(c, r.Form)
	if invalid == nil {
		req.subject, invalid = p.expectedSubject(r)
	}
	if invalid != nil {
		p.warn(c, "an app's request to sign in was refused; change the app's settings", "error", invalid.Description)
		return sendToApp(r, p.errorURI(req, invalid))
	}
	req.received = time.Now()
	if r.Session != nil {
		req.oldToken = r.Session.TokenHash
	}

	if r.Session != nil && req.isRecent(*r.Session) {
		isExpected, err := p.isExpected(r, req)
		if err != nil {
			return err
		} else if isExpected {
			return p.answer(r, c, req)
		}
	}
	if req.silent {
		return sendToApp(r, p.errorURI(req, oidc.ErrLoginRequired()))
	}
	return askToSignIn(r, c, p.pending.add(r.LimitKey, req))
}

// clientAt returns the client with this ID, if its settings list the redirect URI.
func (p *provider) clientAt(id, redirectURI string) (*Client, error) {
	c := p.clients[id]
	if c == nil {
		p.warnUnknownClient(id)
		return nil, errUnknownClient
	}
	if !c.isListed(redirectURI, c.RedirectURIs) {
		p.warn(c, "an app sent a redirect URI that is not among its redirect_uris; "+
			"if the URI belongs to the app, add it exactly as shown", "redirect_uri", shorten(redirectURI))
		return nil, errRedirectURI
	}
	return c, nil
}

// expectedSubject returns the sub of the request's id_token_hint, or "" without one.
func (p *provider) expectedSubject(r *website.Request) (string, *oidc.Error) {
	if r.Value("id_token_hint") == "" {
		return "", nil
	}
	hint, err := p.readHint(r.Context(), r.Value("id_token_hint"))
	if err != nil {
		return "", oidc.ErrLoginRequired().WithDescription("id_token_hint is not signed by a present key of this room")
	}
	return hint.Subject, nil
}

// isExpected reports whether the member who is signed in is the one whom the app expects.
func (p *provider) isExpected(r *website.Request, req authRequest) (bool, error) {
	if req.subject == "" {
		return true, nil
	}
	return view(r.Context(), p, func(o *community.Op) (bool, error) {
		member, err := o.Member(r.Session.Member)
		return member.PersonID == req.subject, community.IfNotFound(err, nil)
	})
}

func askToSignIn(r *website.Request, c *Client, pendingID string) error {
	query := url.Values{"client_id": {c.ID}, "request": {pendingID}}
	return r.SignInTo(continuePath+"?"+query.Encode(), c.title())
}

// continueAuthorization answers a request for which the member had to sign in.
func (p *provider) continueAuthorization(r *website.Request) error {
	id := r.Value("request")
	req, found := p.pending.get(id)
	if !found {
		return p.showFinished(r)
	}
	c, err := p.clientAt(req.client, req.redirectURI) // the settings may have changed meanwhile
	if err != nil {
		return err
	}
	if r.Session == nil || !req.isRecent(*r.Session) {
		return askToSignIn(r, c, id)
	}
	isExpected, err := p.isExpected(r, req)
	switch {
	case err != nil:
		return err
	case isExpected && r.Role() < c.Role:
		return p.refuseRole(r, c, req) // the request stays, so that a reload works after a promotion
	case !p.pending.remove(id):
		return p.showFinished(r)
	case !isExpected:
		other := oidc.ErrLoginRequired().WithDescription("the member who signed in is not the one in id_token_hint")
		return sendToApp(r, p.errorURI(req, other))
	}
	return p.answer(r, c, req)
}

// showFinished is for a request that another tab has answered, or that has expired.
// Its link leads to the app's site, where the member is signed in or can start again.
func (p *provider) showFinished(r *website.Request) error {
	c := p.clients[r.Value("client_id")]
	if c == nil {
		return errUnknownClient
	}
	return r.Render("oidc/message", message{Key: "oidc.finished", App: c.title(), Back: c.siteURL()})
}

// answer sends the browser back to the app with a code, unless the member's role is too low.
func (p *provider) answer(r *website.Request, c *Client, req authRequest) error {
	code, err := p.issueCode(r.Context(), c, req, *r.Session)
	if errors.Is(err, errRoleTooLow) {
		return p.refuseRole(r, c, req)
	} else if err != nil {
		return err
	}
	return sendToApp(r, withParameters(req.redirectURI, map[string]string{
		"code": code, "state": req.state, "iss": p.Site.URL,
	}))
}

// refuseRole tells the member that their role is too low. With prompt=none it tells the app.
func (p *provider) refuseRole(r *website.Request, c *Client, req authRequest) error {
	denied := p.errorURI(req, oidc.ErrAccessDenied().WithDescription("this app needs at least the role %s", c.Role))
	if req.silent {
		return sendToApp(r, denied)
	}
	page := message{Key: "oidc.needs_moderator", App: c.title(), Back: denied}
	if c.Role == store.RoleAdmin {
		page.Key = "oidc.needs_admin"
	}
	r.Status = http.StatusForbidden
	return r.Render("oidc/message", page)
}

func (p *provider) errorURI(req authRequest, e *oidc.Error) string {
	return withParameters(req.redirectURI, map[string]string{
		"error": string(e.ErrorType), "error_description": e.Description, "state": req.state, "iss": p.Site.URL,
	})
}
