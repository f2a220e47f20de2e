// Package config holds the operator's settings. They come from one table, which
// gives each its flag, its environment variable, its key in the TOML file and its
// line in the manual. A flag beats a variable, which beats the file.
package config

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/spf13/pflag"

	"roomsrv/internal/store"
	"roomsrv/secretstream"
)

// Config is all that the operator can set. Empty addresses and zero ports stand
// for defaults that depend on the others.
type Config struct {
	Data       string
	File       string
	Domain     string
	Mode       store.Mode
	AliasStyle store.AliasStyle
	NetworkKey secretstream.NetworkKey
	SessionTTL time.Duration

	Listen         struct{ SSB, HTTPS, HTTP, Proxy, Metrics string }
	Public         struct{ SSBPort, HTTPSPort uint16 }
	TrustedProxies []netip.Prefix

	TLS struct {
		Cert, Key  string
		SelfSigned bool
	}
	ACME   struct{ Email, Directory, CAFile, EABKeyID, EABMACKey string }
	Backup struct {
		Every time.Duration // 0 is never
		Keep  int
		Dir   string
	}
	Log struct {
		Level     *slog.LevelVar
		Format    string
		Addresses bool
	}
	Limits Limits

	apps       []*App
	flags      *pflag.FlagSet
	headings   []string // of the file
	lists      map[string]func(Table)
	sections   []Section
	otherHosts []string
}

// Limits bound what peers and visitors can cost. Each is at least 1, unless it
// says otherwise.
type Limits struct {
	Connections, ConnectionsPerAddress, ConnectsPerMinute int
	Handshakes, HandshakesPerAddress                      int
	OpenCalls, CallsPerMinute, Tunnels                    int
	Frame, Queue, TunnelQueue, QueueTotal                 Bytes
	TunnelHold                                            Bytes
	GuestBandwidth, MemberBandwidth                       Bytes // in a second; 0 is no limit
	HandshakeTimeout, Stall, Silence                      time.Duration

	HTTPConnections, HTTPConnectionsPerAddress int
	RequestsPerMinute, AttemptsPerMinute       int
	EventStreams, EventStreamsPerAddress       int
	Challenges, Aliases                        int
	AliasCertificates                          int
	CountLoopback                              bool
}

// New returns the defaults.
func New() *Config {
	c := &Config{flags: pflag.NewFlagSet("settings", pflag.ContinueOnError), lists: map[string]func(Table){}}
	c.flags.SortFlags = false
	c.define(Table{c.flags, c})
	return c
}

// Flags returns the settings as flags, which write to c.
func (c *Config) Flags() *pflag.FlagSet { return c.flags }

// define is the table of settings.
func (c *Config) define(t Table) {
	t.Section("listen", "public", "tls", "acme", "backup", "log", "limits")

	t.Path(&c.Data, "data", "roomsrv-data", "the `DIR` that holds the room's keys and store")
	t.Path(&c.File, "config", "", "a TOML `FILE` of settings; without it and --data, "+systemFile+" if there is one")
	t.Custom(Value(&c.Domain, ParseDomain), "domain", "localhost", "the room's public `HOST` name")
	t.Custom(Choice(&c.Mode, store.ModeOpen, store.ModeCommunity, store.ModeRestricted), "mode", "",
		"set the privacy `MODE` at each start: open, community or restricted; without it the room keeps its own, at first community")
	t.Custom(Choice(&c.AliasStyle, store.AliasPath, store.AliasSubdomain), "alias-style", "",
		"set the `STYLE` of alias links at each start: path or subdomain; without it the room keeps its own, at first path")
	t.Secret(Value(&c.NetworkKey, parseNetworkKey), "network-key", "the `KEY` of a private SSB network, in base64; without it, the main network")
	c.NetworkKey = secretstream.MainNetwork()
	t.Duration(&c.SessionTTL, "session-lifetime", "30d", "the `TIME` for which a browser stays signed in")

	t.Address(&c.Listen.SSB, "listen-ssb", "the `ADDR` for SSB apps; :8008 without it")
	t.Address(&c.Listen.HTTPS, "listen-https", "the `ADDR` for HTTPS; without it :443, or :8443 for localhost, or none behind a proxy")
	t.Address(&c.Listen.HTTP, "listen-http", "an `ADDR`, such as :80, that only answers ACME challenges and redirects to HTTPS")
	t.Address(&c.Listen.Proxy, "listen-proxy", "an `ADDR` for plain HTTP from a reverse proxy that does the TLS")
	t.Address(&c.Listen.Metrics, "listen-metrics", "an `ADDR` for Prometheus metrics and pprof; it has no password, so keep it private")
	t.repeatable(c.setTrustedProxies, "trusted-proxies", "127.0.0.1,::1",
		"the `LIST` of addresses and networks that may use the proxy listener")
	t.Custom(Value(&c.Public.SSBPort, parsePort), "public-ssb-port", "", "the `PORT` to hand out for SSB, if not the one listened on")
	t.Custom(Value(&c.Public.HTTPSPort, parsePort), "public-https-port", "", "the `PORT` to hand out for HTTPS, if not the one listened on, or 443 behind a proxy")

	t.Path(&c.TLS.Cert, "tls-cert", "", "a PEM `FILE` with the certificate chain, in place of ACME; reloaded when it changes")
	t.Path(&c.TLS.Key, "tls-key", "", "a PEM `FILE` with the certificate's key")
	t.BoolVar(&c.TLS.SelfSigned, "tls-self-signed", false, "sign the room's own certificate, as is done for localhost, IP addresses and private names")
	t.StringVar(&c.ACME.Email, "acme-email", "", "an `EMAIL` address at which the certificate authority can reach you")
	t.StringVar(&c.ACME.Directory, "acme-directory", "", "the `URL` of an ACME directory; Let's Encrypt without it")
	t.Path(&c.ACME.CAFile, "acme-ca-file", "", "a PEM `FILE` by which to trust a private ACME directory")
	t.StringVar(&c.ACME.EABKeyID, "acme-eab-key-id", "", "the key `ID` of an external account, if the authority wants one")
	t.Secret(Value(&c.ACME.EABMACKey, parseMACKey), "acme-eab-mac-key", "the MAC `KEY` of that account, in base64")

	t.Custom(Value(&c.Backup.Every, parseInterval), "backup-every", "1d", "the `TIME` between the room's own backups, or off")
	t.Count(&c.Backup.Keep, "backup-keep", 7, "those backups that are kept")
	t.Path(&c.Backup.Dir, "backup-dir", "", "the `DIR` for those backups; without it, backups in the data directory")

	t.Custom(Value(&c.Log.Level, parseLevel), "log-level", "info", "the least `LEVEL` that is logged: debug, info, warn or error")
	t.Custom(Choice(&c.Log.Format, "text", "json"), "log-format", "text", "the `FORMAT` of the log: text or json")
	t.BoolVar(&c.Log.Addresses, "log-addresses", false, "leave IP addresses in the log")

	t.List("app", c.addApp)

	l := &c.Limits
	t.Count(&l.Connections, "limits-connections", 20_000, "SSB connections in all")
	t.Count(&l.ConnectionsPerAddress, "limits-connections-per-address", 256, "SSB connections of members from one address, and as many of guests")
	t.Count(&l.ConnectsPerMinute, "limits-connects-per-minute", 600, "new SSB connections from one address")
	t.Count(&l.Handshakes, "limits-handshakes", 8192, "handshakes in progress")
	t.Count(&l.HandshakesPerAddress, "limits-handshakes-per-address", 64, "handshakes in progress from one address")
	t.Duration(&l.HandshakeTimeout, "limits-handshake-timeout", "10s", "the `TIME` that a handshake may take")
	t.Duration(&l.Silence, "limits-silence", "2m", "the `TIME` within which a peer that went silent is dropped")
	t.Size(&l.Frame, "limits-frame", "1MiB", "the `SIZE` of the largest muxrpc frame")
	t.Count(&l.OpenCalls, "limits-open-calls", 256, "open calls on one connection, in each direction")
	t.Count(&l.CallsPerMinute, "limits-calls-per-minute", 6000, "muxrpc calls from one address")
	t.Count(&l.Tunnels, "limits-tunnels", 128, "tunnels that one connection has dialled, and as many that it has answered")
	t.Duration(&l.Stall, "limits-stall", "30s", "the `TIME` after which a tunnel ends if its receiver takes nothing")
	t.Size(&l.TunnelQueue, "limits-tunnel-queue", "256KiB", "the `SIZE` of tunnel data that may wait for one peer from members, and as much from guests")
	t.Size(&l.TunnelHold, "limits-tunnel-hold", "8MiB", "the `SIZE` to which one tunnel's data may pile up, so that its sender need not wait")
	t.Custom(Value(&l.GuestBandwidth, parseBandwidth), "limits-guest-bandwidth", "unlimited",
		"the `SIZE` that is relayed each second, in all tunnels that have a guest at either end")
	t.Custom(Value(&l.MemberBandwidth, parseBandwidth), "limits-member-bandwidth", "unlimited",
		"the `SIZE` that is relayed each second, in all tunnels between members")
	t.Size(&l.Queue, "limits-queue", "1MiB", "the `SIZE` of answers and events that may wait for one peer")
	t.Size(&l.QueueTotal, "limits-queue-total", "256MiB", "the `SIZE` of all that may wait for all peers")
	t.Count(&l.HTTPConnections, "limits-http-connections", 20_000, "HTTP connections in all, WebSockets included")
	t.Count(&l.HTTPConnectionsPerAddress, "limits-http-connections-per-address", 256, "HTTP connections from one address")
	t.Count(&l.RequestsPerMinute, "limits-requests-per-minute", 1200, "HTTP requests to the room from one address")
	t.Count(&l.AttemptsPerMinute, "limits-attempts-per-minute", 60, "sign-ins, passwords, invites and one-time links tried from one address")
	t.Count(&l.EventStreams, "limits-event-streams", 4096, "open event streams of visitors who are signing in or joining, and as many of members")
	t.Count(&l.EventStreamsPerAddress, "limits-event-streams-per-address", 32, "open event streams of one address, or of one member")
	t.Count(&l.Challenges, "limits-challenges", 50_000, "pending sign-in challenges")
	t.Count(&l.Aliases, "limits-aliases", 5, "aliases of one member")
	t.Count(&l.AliasCertificates, "limits-alias-certificates", 30, "aliases that get their first certificate in a week")
	t.BoolVar(&l.CountLoopback, "limits-count-loopback", false,
		"apply the limits for one address to loopback too, as is always done for an onion domain")
}
