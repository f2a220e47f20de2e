package config

import (
	"cmp"
	"net/netip"
	"strings"
)

// IsLocal reports whether the room's domain leads only to this machine.
func (c *Config) IsLocal() bool {
	addr, err := netip.ParseAddr(c.Domain)
	return c.Domain == "localhost" || strings.HasSuffix(c.Domain, ".localhost") || err == nil && addr.IsLoopback()
}

// SSBAddress returns where to listen for SSB apps.
func (c *Config) SSBAddress() string { return c.Bind(cmp.Or(c.Listen.SSB, ":8008")) }

// HTTPSAddress returns where to listen for HTTPS, or "" for nowhere.
func (c *Config) HTTPSAddress() string {
	switch {
	case c.Listen.HTTPS != "" || c.Listen.Proxy != "":
		return c.Bind(c.Listen.HTTPS)
	case c.IsLocal():
		return c.Bind(":8443")
	default:
		return ":443"
	}
}

// Bind returns addr, confined to loopback if it names no host and the room is
// local.
func (c *Config) Bind(addr string) string {
	switch {
	case !strings.HasPrefix(addr, ":") || !c.IsLocal():
		return addr
	case c.Domain == "::1":
		return "[::1]" + addr
	case strings.HasPrefix(c.Domain, "127."):
		return c.Domain + addr
	default:
		return "127.0.0.1" + addr
	}
}
