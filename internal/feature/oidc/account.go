package oidc

import (
	"time"

	"roomsrv/internal/community"
	"roomsrv/internal/website"
)

// An app is a row of the list on the account page.
type app struct {
	ID, Name string
	LastUsed time.Time
}

// listApps is the part of the account page that shows where the member has signed in.
func (p *provider) listApps(r *website.Request) ([]byte, error) {
	read := func(o *community.Op) ([]usage, error) { return usageOf(o.Tx, r.Session.Member) }
	used, err := community.View(r.Context(), p.Community, r.Actor(), community.SignIn, read)
	if err != nil {
		return nil, err
	}
	var apps []app
	for _, u := range used {
		if c := p.clients[u.client]; c != nil {
			apps = append(apps, app{c.ID, c.title(), u.last})
		}
	}
	return r.Execute("oidc/account", "apps", apps)
}

func (p *provider) askSignOutOfApp(r *website.Request) error {
	c := p.clients[r.PathValue("client")]
	if c == nil {
		return website.ErrNotFound
	}
	question := website.Question{Key: "oidc.leave", What: c.title(), Back: "/admin/account"}
	if c.BackchannelLogoutURI == "" {
		question.Key = "oidc.leave_untold"
	}
	return r.Ask(question)
}

func (p *provider) signOutOfApp(r *website.Request) error {
	err := p.Community.Update(r.Context(), r.Actor(), community.SignIn, func(o *community.Op) error {
		return deleteGrantsAtClient(o.Tx, r.Session.Member, r.PathValue("client"))
	})
	if err != nil {
		return err
	}
	return r.Done("/admin/account", "oidc_left")
}
