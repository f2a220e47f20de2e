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

	t.Path(&c.Data, "data", "roomsrv-data", "the `DIR` that holds the room's keys and database")
	t.Path(&c.File, "config", "",
		"a TOML `FILE` of settings (default: "+systemFile+", if it exists and --data is not given)")
	t.Custom(Value(&c.Domain, ParseDomain), "domain", "localhost", "the room's public `HOST` name")
	t.Custom(Choice(&c.Mode, store.ModeOpen, store.ModeCommunity, store.ModeRestricted), "mode", "",
		"the privacy `MODE`: open, community or restricted; "+
			"if given, each start resets the room to it (a new room is community)")
	t.Custom(Choice(&c.AliasStyle, store.AliasPath, store.AliasSubdomain), "alias-style", "",
		"the `STYLE` of alias links: path or subdomain; "+
			"if given, each start resets the room to it (a new room uses path)")
	t.Secret(Value(&c.NetworkKey, parseNetworkKey), "network-key",
		"the `KEY` of a private SSB network, in base64 (default: the main network)")
	c.NetworkKey = secretstream.MainNetwork()
	t.Duration(&c.SessionTTL, "session-lifetime", "30d", "the `TIME` for which a browser stays signed in")

	t.Address(&c.Listen.SSB, "listen-ssb", "the `ADDR` to listen on for SSB apps (default :8008)")
	t.Address(&c.Listen.HTTPS, "listen-https",
		"the `ADDR` to listen on for HTTPS (default :443; :8443 for localhost; none with --listen-proxy)")
	t.Address(&c.Listen.HTTP, "listen-http",
		"an `ADDR` to listen on for plain HTTP, such as :80; it only answers ACME challenges and redirects to HTTPS")
	t.Address(&c.Listen.Proxy, "listen-proxy",
		"an `ADDR` to listen on for plain HTTP from a reverse proxy, which then handles HTTPS")
	t.Address(&c.Listen.Metrics, "listen-metrics",
		"an `ADDR` to serve Prometheus metrics and pprof on; it has no password, so keep it private")
	t.repeatable(c.setTrustedProxies, "trusted-proxies", "127.0.0.1,::1",
		"the `LIST` of IP addresses and networks that may connect to --listen-proxy")
	t.Custom(Value(&c.Public.SSBPort, parsePort), "public-ssb-port", "",
		"the SSB `PORT` in the addresses that the room hands out (default: the port that it listens on)")
	t.Custom(Value(&c.Public.HTTPSPort, parsePort), "public-https-port", "",
		"the HTTPS `PORT` in the room's links (default: the port that it listens on, or 443 behind a proxy)")

	t.Path(&c.TLS.Cert, "tls-cert", "",
		"a PEM `FILE` with your own certificate chain, to use instead of ACME; it is read again when it changes")
	t.Path(&c.TLS.Key, "tls-key", "", "a PEM `FILE` with the certificate's key")
	t.BoolVar(&c.TLS.SelfSigned, "tls-self-signed", false,
		"use a self-signed certificate, as the room does anyway for localhost, IP addresses and private names")
	t.StringVar(&c.ACME.Email, "acme-email", "", "an `EMAIL` address at which the certificate authority can reach you")
	t.StringVar(&c.ACME.Directory, "acme-directory", "",
		"the directory `URL` of the ACME certificate authority (default: Let's Encrypt)")
	t.Path(&c.ACME.CAFile, "acme-ca-file", "", "a PEM `FILE` with the root certificate of a private ACME server")
	t.StringVar(&c.ACME.EABKeyID, "acme-eab-key-id", "",
		"the key `ID` for external account binding, if the authority requires that")
	t.Secret(Value(&c.ACME.EABMACKey, parseMACKey), "acme-eab-mac-key",
		"the MAC `KEY` for external account binding, in base64")

	t.Custom(Value(&c.Backup.Every, parseInterval), "backup-every", "1d",
		"the `TIME` between automatic backups, or off")
	t.Count(&c.Backup.Keep, "backup-keep", 7, "automatic backups to keep")
	t.Path(&c.Backup.Dir, "backup-dir", "", "the `DIR` for automatic backups (default: backups/ in the data directory)")

	t.Custom(Value(&c.Log.Level, parseLevel), "log-level", "info",
		"the lowest `LEVEL` that is logged: debug, info, warn or error")
	t.Custom(Choice(&c.Log.Format, "text", "json"), "log-format", "text", "the `FORMAT` of the log: text or json")
	t.BoolVar(&c.Log.Addresses, "log-addresses", false, "show IP addresses in the log, which otherwise hides them")

	t.List("app", c.addApp)

	l := &c.Limits
	t.Count(&l.Connections, "limits-connections", 20_000, "SSB connections in total")
	t.Count(&l.ConnectionsPerAddress, "limits-connections-per-address", 256,
		"SSB connections from one address, counted separately for members and guests")
	t.Count(&l.ConnectsPerMinute, "limits-connects-per-minute", 600, "new SSB connections a minute from one address")
	t.Count(&l.Handshakes, "limits-handshakes", 8192, "handshakes in progress")
	t.Count(&l.HandshakesPerAddress, "limits-handshakes-per-address", 64, "handshakes in progress from one address")
	t.Duration(&l.HandshakeTimeout, "limits-handshake-timeout", "10s", "the `TIME` that a handshake may take")
	t.Duration(&l.Silence, "limits-silence", "2m",
		"the `TIME` within which the room disconnects a peer that has stopped answering")
	t.Size(&l.Frame, "limits-frame", "1MiB", "the `SIZE` of the largest muxrpc frame")
	t.Count(&l.OpenCalls, "limits-open-calls", 256, "open calls on one connection, in each direction")
	t.Count(&l.CallsPerMinute, "limits-calls-per-minute", 6000, "muxrpc calls a minute from one address")
	t.Count(&l.Tunnels, "limits-tunnels", 128,
		"tunnels of one connection, counted separately for outgoing and incoming tunnels")
	t.Duration(&l.Stall, "limits-stall", "30s",
		"the `TIME` after which the room ends a tunnel whose receiver reads nothing")
	t.Size(&l.TunnelQueue, "limits-tunnel-queue", "256KiB",
		"the `SIZE` of the tunnel data queued for one peer, counted separately from members and from guests")
	t.Size(&l.TunnelHold, "limits-tunnel-hold", "8MiB",
		"the `SIZE` of the data that one tunnel may buffer for a slow receiver, so that the sender need not wait")
	t.Custom(Value(&l.GuestBandwidth, parseBandwidth), "limits-guest-bandwidth", "unlimited",
		"the total `SIZE` relayed each second in tunnels that have a guest at either end")
	t.Custom(Value(&l.MemberBandwidth, parseBandwidth), "limits-member-bandwidth", "unlimited",
		"the total `SIZE` relayed each second in tunnels between members")
	t.Size(&l.Queue, "limits-queue", "1MiB", "the `SIZE` of the answers and events queued for one peer")
	t.Size(&l.QueueTotal, "limits-queue-total", "256MiB",
		"the total `SIZE` of the data queued and buffered for all peers")
	t.Count(&l.HTTPConnections, "limits-http-connections", 20_000, "HTTP connections in total, including WebSockets")
	t.Count(&l.HTTPConnectionsPerAddress, "limits-http-connections-per-address", 256, "HTTP connections from one address")
	t.Count(&l.RequestsPerMinute, "limits-requests-per-minute", 1200,
		"HTTP requests a minute to the room from one address")
	t.Count(&l.AttemptsPerMinute, "limits-attempts-per-minute", 60,
		"sign-ins, passwords, invites and one-time links that one address may try in a minute")
	t.Count(&l.EventStreams, "limits-event-streams", 4096,
		"open event streams, counted separately for members and for visitors who are signing in or joining")
	t.Count(&l.EventStreamsPerAddress, "limits-event-streams-per-address", 32, "open event streams of one address, or of one member")
	t.Count(&l.Challenges, "limits-challenges", 50_000, "pending sign-in challenges")
	t.Count(&l.Aliases, "limits-aliases", 5, "aliases that one member may have")
	t.Count(&l.AliasCertificates, "limits-alias-certificates", 30,
		"new certificates a week for the subdomains of aliases")
	t.BoolVar(&l.CountLoopback, "limits-count-loopback", false,
		"apply the per-address limits to loopback too, as the room does anyway for an onion domain")
}
