// Package oidc is the room as an OpenID Connect provider: members sign in to the apps
// that are named under [[oidc_client]], by the authorization code flow.
package oidc

import (
	"context"
	"net/http"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"roomsrv/internal/community"
	"roomsrv/internal/ratelimit"
	"roomsrv/internal/server"
	"roomsrv/internal/server/logging"
	"roomsrv/internal/website"
	"roomsrv/ssb"
)

// Feature is the OpenID Connect provider's part of a room.
type Feature struct{ clients []*Client }

// A provider serves one set of settings. A reload makes a new provider.
type provider struct {
	*website.Website
	clients  map[string]*Client // by ID; never changed
	keys     *keyStore
	pending  *pendingRequests
	warnings *ratelimit.Limiter
}

// Open implements [server.Feature].
func (f *Feature) Open(env *server.Env) error {
	if err := f.LoadFiles(); err != nil {
		return err
	}
	p := &provider{
		Website:  env.Website,
		clients:  map[string]*Client{},
		keys:     &keyStore{path: env.Dir.File(keyFile)},
		pending:  server.Keep(env, "oidc", func(*server.Env) *pendingRequests { return newPendingRequests() }),
		warnings: ratelimit.NewLimiter(warningsPerMinute, time.Minute),
	}
	for _, c := range f.clients {
		p.clients[c.ID] = c
	}
	env.OnServe(func() { // also without clients, since this reload may have removed the last
		if err := p.applySettings(context.Background()); err != nil {
			env.Log.Error("ending the sign-ins to apps that the settings no longer allow", "error", err)
		}
	})
	if len(p.clients) == 0 {
		return nil
	}
	if err := p.keys.create(); err != nil {
		return err
	}
	env.Dir.RememberKey(keyFile)
	p.addRoutes()
	p.AddPart("account", p.listApps)
	env.Go(p.sendLogouts)
	return nil
}

// SignOut implements [community.SignOutHook].
func (*Feature) SignOut(o *community.Op, member ssb.ID) error {
	return deleteGrantsOfMember(o.Tx, member)
}

func (p *provider) addRoutes() {
	anyone, member := community.Anyone, community.SignIn
	p.Handle("GET "+authorizePath, anyone, p.authorize)
	p.Handle("POST "+authorizePath, anyone, resendAsGet, website.ForApps)
	p.Handle("GET "+continuePath, anyone, p.continueAuthorization)
	p.Handle("GET "+logoutPath, anyone, p.logOut)
	p.Handle("POST "+logoutPath, anyone, resendAsGet, website.ForApps)
	p.Handle("GET "+signOutPath, anyone, p.askSignOut)
	p.Handle("POST "+signOutPath, anyone, p.signOut)
	p.Handle("GET /admin/account/apps/{client}/sign-out", member, p.askSignOutOfApp)
	p.Handle("POST /admin/account/apps/{client}/sign-out", member, p.signOutOfApp)

	// No cookie counts at these, so any origin may call them.
	serve, traits := p.newEndpoints(), website.ForScripts|website.ForApps|website.InJSON
	for _, path := range []string{oidc.DiscoveryEndpoint, keysPath, userInfoPath} {
		p.Handle("GET "+path, anyone, serve, traits)
	}
	for _, path := range []string{tokenPath, revokePath, userInfoPath} {
		p.Handle("POST "+path, anyone, serve, traits)
	}
	for _, path := range []string{oidc.DiscoveryEndpoint, keysPath, userInfoPath, tokenPath, revokePath} {
		p.Handle("OPTIONS "+path, anyone, answerPreflight, traits)
	}
}

// resendAsGet turns a form that an app's page has posted into a GET. Coming from another
// site, a browser sends the session's cookie only with a GET.
func resendAsGet(r *website.Request) error { return r.Redirect(r.URL.Path + "?" + r.Form.Encode()) }

// sendToApp redirects to a URI from the settings. It is for a GET alone: after a form,
// the content security policy lets no redirect leave the room.
func sendToApp(r *website.Request, uri string) error {
	http.Redirect(r.Writer, r.Request, uri, http.StatusFound)
	return nil
}

// A message is a page that tells the member how a request from an app has ended.
type message struct {
	Key    string // of a table in the catalogue, with a title and a text
	App    string
	Back   string // the URL that leads to the app, if there is one
	MoveOn bool   // go there without a click
}

// warn tells the operator what is wrong. c is the client concerned, or nil.
// Anyone can cause most of these lines, so each is logged only a few times a minute.
func (p *provider) warn(c *Client, text string, args ...any) {
	kind := text
	if c != nil {
		kind, args = c.ID+" "+text, append([]any{"client", c.ID}, args...)
	}
	if p.warnings.Allow(ratelimit.Key(kind)) {
		p.Log.Warn("OpenID Connect: "+text, args...)
	}
}

func (p *provider) warnUnknownClient(id string) {
	p.warn(nil, "an app sent a client ID that no [[oidc_client]] has as its id; "+
		"correct the ID in the app, or add the client", "client_id", shorten(id))
}

// shorten bounds a text that an app has sent, for the log.
func shorten(text string) logging.Verbatim {
	const maxLength = 300
	if len(text) > maxLength {
		text = text[:maxLength] + "…"
	}
	return logging.Verbatim(text)
}
