package config

import (
	"cmp"
	"strings"

	"roomsrv/internal/hosts"
)

// SSBAddress returns where to listen for SSB apps.
func (c *Config) SSBAddress() string { return c.Bind(cmp.Or(c.Listen.SSB, ":8008")) }

// HTTPSAddress returns where to listen for HTTPS, or "" for nowhere.
func (c *Config) HTTPSAddress() string {
	switch {
	case c.Listen.HTTPS != "" || c.Listen.Proxy != "":
		return c.Bind(c.Listen.HTTPS)
	case hosts.IsLocal(c.Domain):
		return c.Bind(":8443")
	default:
		return c.Bind(":443")
	}
}

// Bind returns addr, confined to loopback if it names no host and the room is
// local, or reached through Tor.
func (c *Config) Bind(addr string) string {
	switch {
	case !strings.HasPrefix(addr, ":") || !hosts.IsLocal(c.Domain) && !hosts.IsOnion(c.Domain):
		return addr
	case c.Domain == "::1":
		return "[::1]" + addr
	case strings.HasPrefix(c.Domain, "127."):
		return c.Domain + addr
	default:
		return "127.0.0.1" + addr
	}
}
