package community

import (
	"context"
	"net/netip"
	"net/url"
	"strings"

	"roomsrv/internal/store"
)

// A Site says where the public finds the room.
type Site struct {
	URL     string // https, without a final slash
	Address string // its multiserver address
}

// Domain returns the host of the URL, without a port.
func (s Site) Domain() string {
	u, err := url.Parse(s.URL)
	if err != nil {
		return ""
	}
	return u.Hostname()
}

// URLOf returns the URL of another host on the same port.
func (s Site) URLOf(host string) string {
	return strings.Replace(s.URL, "://"+s.Domain(), "://"+host, 1)
}

// HasDomainName reports whether the room has one, and not only an IP address.
func (s Site) HasDomainName() bool {
	_, err := netip.ParseAddr(s.Domain())
	return err != nil
}

// RoomCode returns the invite code of Rooms 1. What follows the address is the same
// for every room, and only tells an app that this is one. So the code grants nothing.
func (s Site) RoomCode() string { return s.Address + ":SSB+Room+PSK3TLYC2T86EHQCUHBUHASCASE18JBV24=" }

// InviteURL returns the link for an invite code.
func (s Site) InviteURL(code string) string { return s.URL + "/join?invite=" + url.QueryEscape(code) }

// LinkURL returns the URL of a one-time link.
func (s Site) LinkURL(purpose Purpose, token string) string {
	return s.URL + linkPaths[purpose] + "?token=" + token
}

var linkPaths = map[Purpose]string{
	SetupLink: "/setup", LoginLink: "/login/link", PasswordLink: "/password/link", WelcomeLink: "/welcome",
}

// LastSite returns where the room was last served, or the zero Site.
func (c *Community) LastSite(ctx context.Context) (site Site, err error) {
	site.URL, site.Address, err = c.store.View(ctx).Served()
	return site, err
}

// SetSite records what LastSite returns, for commands that print links.
func (c *Community) SetSite(ctx context.Context, site Site) error {
	return c.store.Update(ctx, func(tx store.Tx) error { return tx.SetServed(site.URL, site.Address) })
}
